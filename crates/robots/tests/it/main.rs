//! Tests of `robots`, in one program to keep the build short.

mod arms;
mod legged;
mod models;
mod packages;
mod shapes;
mod urdf;
