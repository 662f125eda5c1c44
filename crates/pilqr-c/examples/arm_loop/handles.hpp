// The C library's errors as exceptions, and its handles as owners.
#pragma once

#include <pilqr.h>

#include <memory>
#include <stdexcept>

inline void check(PilqrStatus status) {
  if (status != PILQR_OK) throw std::runtime_error(pilqr_last_error());
}

// Calls a function whose last argument receives a handle, and frees that handle at the end of its scope.
template <class Handle, class Make, class... Arguments>
auto own(void (*free)(Handle*), Make make, Arguments... arguments) {
  Handle* handle = nullptr;
  check(make(arguments..., &handle));
  return std::unique_ptr<Handle, decltype(free)>(handle, free);
}
