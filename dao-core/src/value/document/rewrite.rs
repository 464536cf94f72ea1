//! Writes a document anew while serde_json parses it, so that no tree is built.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};

use crate::value::json::needs_escapes;

/// With some of its features, serde_json passes a number or raw text as an object with such a key.
const DISGUISE: &str = "$serde_json::private::";

/// The compact text with sorted keys, and whether a number went through a float on the way.
pub(super) fn sorted(text: &str) -> Option<(String, bool)> {
    let mut parser = serde_json::Deserializer::from_str(text);
    let text = String::with_capacity(text.len());
    let mut rewriter = Rewriter { text, members: Vec::new(), has_floats: false };
    (&mut rewriter).deserialize(&mut parser).and_then(|()| parser.end()).ok()?;
    Some((rewriter.text, rewriter.has_floats))
}

struct Rewriter<'de> {
    text: String,
    /// Those of the objects that are open: the key, and where `"key":value,` lies in `text`.
    members: Vec<(Cow<'de, str>, Range<usize>)>,
    has_floats: bool,
}

impl Rewriter<'_> {
    fn push<E>(&mut self, text: &str) -> Result<(), E> {
        self.text.push_str(text);
        Ok(())
    }

    fn quote(&mut self, text: &str) {
        match needs_escapes(text) {
            true => self.text.push_str(&serde_json::Value::from(text).to_string()),
            false => self.text.extend(["\"", text, "\""]),
        }
    }

    /// Puts the last object's members, from `first` on, in order. Of equal keys the last one counts.
    fn sort(&mut self, first: usize) {
        let members = &mut self.members[first..];
        if members.is_sorted_by(|one, next| one.0 < next.0) {
            return;
        }
        let unsorted = members[0].1.start..self.text.len();
        members.sort_by(|one, other| one.0.cmp(&other.0));
        for (position, (key, place)) in members.iter().enumerate() {
            if members.get(position + 1).is_none_or(|next| next.0 != *key) {
                self.text.extend_from_within(place.clone());
            }
        }
        self.text.drain(unsorted);
    }

    /// Each item is followed by a comma, so the last one's is taken back.
    fn close<E>(&mut self, bracket: &str) -> Result<(), E> {
        if self.text.ends_with(',') {
            self.text.pop();
        }
        self.push(bracket)
    }
}

impl<'de> DeserializeSeed<'de> for &mut Rewriter<'de> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &mut Rewriter<'de> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        self.push("null")
    }

    fn visit_bool<E>(self, flag: bool) -> Result<(), E> {
        self.push(if flag { "true" } else { "false" })
    }

    fn visit_i64<E>(self, number: i64) -> Result<(), E> {
        self.push(itoa::Buffer::new().format(number))
    }

    fn visit_u64<E>(self, number: u64) -> Result<(), E> {
        self.push(itoa::Buffer::new().format(number))
    }

    fn visit_f64<E: Error>(self, float: f64) -> Result<(), E> {
        self.has_floats = true;
        let mut room = [0; 32];
        let mut rest = &mut room[..];
        serde_json::to_writer(&mut rest, &float).map_err(E::custom)?;
        let unused = rest.len();
        self.push(str::from_utf8(&room[..room.len() - unused]).map_err(E::custom)?)
    }

    fn visit_str<E>(self, text: &str) -> Result<(), E> {
        self.quote(text);
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        self.text.push('[');
        while items.next_element_seed(&mut *self)?.is_some() {
            self.text.push(',');
        }
        self.close("]")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<(), A::Error> {
        let first = self.members.len();
        self.text.push('{');
        while let Some(key) = object.next_key_seed(Key)? {
            if key.starts_with(DISGUISE) {
                return Err(A::Error::custom("not an object"));
            }
            let start = self.text.len();
            self.quote(&key);
            self.text.push(':');
            object.next_value_seed(&mut *self)?;
            self.text.push(',');
            self.members.push((key, start..self.text.len()));
        }
        self.sort(first);
        self.members.truncate(first);
        self.close("}")
    }
}

/// Reads a key, and borrows it unless it has escapes.
struct Key;

impl<'de> DeserializeSeed<'de> for Key {
    type Value = Cow<'de, str>;

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<Self::Value, D::Error> {
        parser.deserialize_str(self)
    }
}

impl<'de> Visitor<'de> for Key {
    type Value = Cow<'de, str>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a key")
    }

    fn visit_borrowed_str<E>(self, key: &'de str) -> Result<Self::Value, E> {
        Ok(key.into())
    }

    fn visit_str<E>(self, key: &str) -> Result<Self::Value, E> {
        Ok(key.to_owned().into())
    }
}
