//! Typed access to a TOML document, with errors that give the line and the nearest valid name.

use std::fmt::Display;
use std::ops::RangeInclusive;

use ocp_core::Integrator;
use robots::text::nearest;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::{Error, Result};

/// No length, weight or time is larger, and products of such numbers stay finite.
const LARGEST_NUMBER: f64 = 1e15;

#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    pub file: &'a str,
    pub text: &'a str,
    /// A table header that comes too early swallows these, which deserves its own message.
    pub top_level_keys: &'a [&'a str],
}

impl<'a> Source<'a> {
    pub fn parse(self) -> Result<Spanned<DeValue<'a>>> {
        let malformed = |error: toml::de::Error| self.error(error.span().map_or(0, |span| span.start), error.message());
        let table = DeTable::parse(self.text).map_err(malformed)?;
        Ok(Spanned::new(0..0, DeValue::Table(table.into_inner())))
    }

    fn error(self, offset: usize, message: impl Display) -> Error {
        let line = 1 + self.text.bytes().take(offset).filter(|byte| *byte == b'\n').count();
        Error::Scenario { file: self.file.into(), line, message: message.to_string() }
    }
}

/// Declares the keys of a table once, as a struct with a [`Node`] for each.
///
/// `Keys::read(table)` refuses any other key, with its line and the nearest valid name, and `Keys::NAMES` lists them.
/// `Keys::read_beside(table, others)` allows more keys, and `Keys::unchecked(table)` any.
#[macro_export]
macro_rules! keys {
    ($(#[$attribute:meta])* $visibility:vis struct $name:ident { $($key:ident),* $(,)? }) => {
        $(#[$attribute])*
        #[allow(dead_code)]
        $visibility struct $name<'a> {
            $($visibility $key: $crate::Node<'a>,)*
        }

        #[allow(dead_code)]
        impl<'a> $name<'a> {
            $visibility const NAMES: &'static [&'static str] = &[$(stringify!($key)),*];

            $visibility fn read(table: &$crate::Node<'a>) -> $crate::Result<Self> {
                Self::read_beside(table, &[])
            }

            $visibility fn read_beside(table: &$crate::Node<'a>, others: &[&str]) -> $crate::Result<Self> {
                table.allow_keys(&[Self::NAMES, others].concat())?;
                Ok(Self::unchecked(table))
            }

            $visibility fn unchecked(table: &$crate::Node<'a>) -> Self {
                Self { $($key: table.get(stringify!($key)),)* }
            }
        }
    };
}

/// A place in a scenario file, which may hold nothing. Each reader gives None for an absent value, and for a wrong one
/// an error with the key and its line.
#[derive(Clone)]
pub struct Node<'a> {
    source: Source<'a>,
    path: String,
    /// Of the value, or of its table if it is absent.
    offset: usize,
    value: Option<&'a DeValue<'a>>,
}

impl<'a> Node<'a> {
    pub(crate) fn root(source: Source<'a>, document: &'a Spanned<DeValue<'a>>) -> Self {
        Self { source, path: String::new(), offset: 0, value: Some(document.get_ref()) }
    }

    /// An error about this place. Name the cause and the remedy.
    pub fn error(&self, message: impl Display) -> Error {
        let place = if self.path.is_empty() { String::new() } else { format!("`{}`: ", self.path.escape_debug()) };
        self.source.error(self.offset, format_args!("{place}{message}"))
    }

    /// Gives another crate's error this place.
    pub fn locate<T>(&self, result: Result<T, impl Display>) -> Result<T> {
        result.map_err(|error| self.error(error))
    }

    /// Makes an error of a value that was not given.
    pub fn required<T>(&self, value: Option<T>) -> Result<T> {
        value.ok_or_else(|| self.error("it is missing; add it"))
    }

    /// Refuses an absent value.
    pub fn ensure_present(&self) -> Result<()> {
        self.required(self.value).map(drop)
    }

    /// Whether the file has a value here.
    pub fn is_present(&self) -> bool {
        self.value.is_some()
    }

    /// Whether that value is a table.
    pub fn is_table(&self) -> bool {
        matches!(self.value, Some(DeValue::Table(_)))
    }

    fn table(&self) -> Result<Option<&'a DeTable<'a>>> {
        self.typed("a table", |value| value.as_table())
    }

    fn typed<T>(&self, expected: impl Display, read: impl FnOnce(&'a DeValue<'a>) -> Option<T>) -> Result<Option<T>> {
        let Some(value) = self.value else { return Ok(None) };
        match read(value) {
            None => Err(self.error(format_args!("it must be {expected}"))),
            found => Ok(found),
        }
    }

    fn child(&self, path: String, value: Option<&'a Spanned<DeValue<'a>>>) -> Self {
        let offset = value.map_or(self.offset, |value| value.span().start);
        Self { source: self.source, path, offset, value: value.map(Spanned::get_ref) }
    }

    /// The place of a key in this table.
    pub fn get(&self, key: &str) -> Self {
        let path = if self.path.is_empty() { key.into() } else { format!("{}.{key}", self.path) };
        self.child(path, self.value.and_then(|value| value.as_table()?.get(key)))
    }

    /// Checks that this is a table, or absent, with no key but these.
    pub fn allow_keys(&self, keys: &[&str]) -> Result<()> {
        let Some(table) = self.table()? else { return Ok(()) };
        let unknown = table.keys().filter(|key| !keys.contains(&key.get_ref().as_ref()));
        let Some(key) = unknown.min_by_key(|key| key.span().start) else { return Ok(()) };
        let at = Self { offset: key.span().start, ..self.get(key.get_ref()) };
        if self.source.top_level_keys.contains(&key.get_ref().as_ref()) {
            return Err(at.error("this key belongs to no table; move it above the first one"));
        }
        Err(at.unknown_key(key.get_ref(), keys))
    }

    /// The error for this place, whose key is not one of `valid`.
    pub(crate) fn unknown_key(&self, key: &str, valid: &[&str]) -> Error {
        self.error(format_args!("unknown key{}", suggestion(key, valid)))
    }

    /// The entries of a table whose keys are the user's own names.
    pub fn entries(&self) -> Result<Vec<(&'a str, Self)>> {
        let Some(table) = self.table()? else { return Ok(Vec::new()) };
        Ok(table.keys().map(|key| (key.get_ref().as_ref(), self.get(key.get_ref()))).collect())
    }

    /// The items of a list of at most `limit`. A lone value is a list of one.
    pub fn items(&self, limit: usize) -> Result<Vec<Self>> {
        match self.value {
            Some(DeValue::Array(items)) if items.len() > limit => {
                Err(self.error(format_args!("it has {} entries, and the limit is {limit}", items.len())))
            }
            Some(DeValue::Array(items)) => {
                Ok(items.iter().map(|item| self.child(self.path.clone(), Some(item))).collect())
            }
            value => Ok(value.map(|_| self.clone()).into_iter().collect()),
        }
    }

    /// `true` or `false`.
    pub fn flag(&self) -> Result<Option<bool>> {
        self.typed("true or false", DeValue::as_bool)
    }

    /// One line of text.
    pub fn text(&self) -> Result<Option<&'a str>> {
        if self.value.and_then(DeValue::as_str).is_some_and(|text| text.contains(char::REPLACEMENT_CHARACTER)) {
            return Err(self.error("it is not valid Unicode; save the file as UTF-8"));
        }
        self.typed("one line of text, in quotes", |value| {
            value.as_str().filter(|text| !text.contains(char::is_control))
        })
    }

    /// A path, or a document that may have many lines.
    pub(crate) fn path_or_xml(&self) -> Result<Option<&'a str>> {
        let document = self.value.and_then(DeValue::as_str).filter(|text| is_xml(text));
        if document.is_some() { Ok(document) } else { self.text() }
    }

    /// What one of these names stands for, in any letter case.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<Option<T>> {
        let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
        self.typed(format_args!("one of {names:?}"), DeValue::as_str)?;
        let Some(text) = self.text()? else { return Ok(None) };
        let found = choices.iter().find(|(name, _)| *name == text);
        let found = found
            .or_else(|| choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim())))
            .map(|(_, choice)| *choice);
        found.map(Some).ok_or_else(|| self.error(format_args!("unknown value `{text}`{}", suggestion(text, &names))))
    }

    /// One name of `choices`, or a list of them.
    pub(crate) fn choices<T: Copy>(&self, choices: &[(&str, T)]) -> Result<Vec<T>> {
        let mut chosen = Vec::new();
        for item in self.items(choices.len())? {
            chosen.extend(item.choice(choices)?);
        }
        Ok(chosen)
    }

    /// The name of an integrator.
    pub fn integrator(&self) -> Result<Option<Integrator>> {
        use Integrator::{Euler, Rk4, SemiImplicitEuler};
        self.choice(&[("euler", Euler), ("semi-implicit-euler", SemiImplicitEuler), ("rk4", Rk4)])
    }

    pub(crate) fn within(&self, expected: impl Display, allowed: impl FnOnce(f64) -> bool) -> Result<Option<f64>> {
        self.typed(expected, |value| {
            let number = match value {
                DeValue::Integer(integer) => i128::from_str_radix(integer.as_str(), integer.radix()).ok()? as f64,
                DeValue::Float(float) => float.as_str().parse().ok()?,
                _ => return None,
            };
            allowed(number).then_some(number)
        })
    }

    /// A finite number.
    pub fn number(&self) -> Result<Option<f64>> {
        self.within("a finite number, of size at most 1e15", |number| number.abs() <= LARGEST_NUMBER)
    }

    /// A number, or an infinity.
    pub fn bound(&self) -> Result<Option<f64>> {
        self.within("a number, `inf` or `-inf`", |number| !number.is_nan())
    }

    /// A finite number, zero or more.
    pub fn not_negative(&self) -> Result<Option<f64>> {
        self.within("a finite number that is not negative, at most 1e15", |number| {
            (0.0..=LARGEST_NUMBER).contains(&number)
        })
    }

    /// A finite number above zero.
    pub fn positive(&self) -> Result<Option<f64>> {
        self.within("a finite, positive number, at most 1e15", |number| number > 0.0 && number <= LARGEST_NUMBER)
    }

    /// A whole number in a range.
    pub fn count(&self, range: RangeInclusive<usize>) -> Result<Option<usize>> {
        let (least, most) = range.into_inner();
        let allowed = |number: f64| number.fract() == 0.0 && (least as f64..=most as f64).contains(&number);
        Ok(self
            .within(format_args!("a whole number from {least} to the limit of {most}"), allowed)?
            .map(|number| number as usize))
    }

    /// Exactly `len` numbers.
    pub fn vector(&self, len: usize) -> Result<Option<Vec<f64>>> {
        self.list(len, false, Self::number)
    }

    /// Exactly `N` numbers.
    pub fn array<const N: usize>(&self) -> Result<Option<[f64; N]>> {
        Ok(self.vector(N)?.map(|numbers| std::array::from_fn(|i| numbers[i])))
    }

    /// `len` numbers, or one for all. `read` is a reader such as [`Node::positive`].
    pub fn each(&self, len: usize, read: fn(&Self) -> Result<Option<f64>>) -> Result<Option<Vec<f64>>> {
        self.list(len, true, read)
    }

    fn list(&self, len: usize, repeat: bool, read: fn(&Self) -> Result<Option<f64>>) -> Result<Option<Vec<f64>>> {
        let mut numbers = Vec::new();
        for item in self.items(usize::MAX)? {
            numbers.extend(read(&item)?);
        }
        match self.value {
            None => Ok(None),
            Some(_) if numbers.len() == len => Ok(Some(numbers)),
            Some(value) if repeat && !value.is_array() => Ok(Some(numbers.repeat(len))),
            Some(_) => Err(self.error(format_args!("it needs {len} numbers, and has {}", numbers.len()))),
        }
    }
}

fn suggestion(found: &str, valid: &[&str]) -> String {
    let nearest = nearest(found, valid.iter().copied());
    nearest.map_or(String::new(), |nearest| format!("; the nearest valid one is `{nearest}` (of {})", valid.join(", ")))
}

/// Whether a key holds a document, and not the path of one.
pub(crate) fn is_xml(given: &str) -> bool {
    given.trim_start_matches('\u{feff}').trim_start().starts_with('<')
}
