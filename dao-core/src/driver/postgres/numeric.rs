//! PostgreSQL's `numeric`: groups of four decimal digits, and the place of the first group.

use super::decode::take;
use crate::value::decimal::Digits;
use crate::value::{Short, Value, ValueError};

const NEGATIVE: u16 = 0x4000;
const NAN: u16 = 0xC000;
const INFINITY: u16 = 0xD000;
const NEGATIVE_INFINITY: u16 = 0xF000;
const MAX_SCALE: usize = 0x3FFF;

/// The text that [`decode`] gives, for a number of up to four groups.
#[inline(always)]
pub(super) fn short(bytes: &[u8]) -> Option<Short> {
    let (&[_, weight, sign, scale], groups) = bytes.as_chunks().0.split_first_chunk()?;
    let (weight, scale) = (i16::from_be_bytes(weight), u16::from_be_bytes(scale));
    let sign = match u16::from_be_bytes(sign) {
        0 => 1,
        NEGATIVE => -1,
        _ => return None,
    };
    // The groups down to the last place; the ones not sent are zero.
    let count = usize::try_from(i32::from(weight) + 1 + i32::from(scale.div_ceil(4))).ok();
    let group = |index: usize| groups.get(index).map_or(0, |pair| u16::from_be_bytes(*pair));
    let padded = (0..count.filter(|count| *count <= 4)?)
        .fold(0, |sum, index| sum * 10_000 + i64::from(group(index)));
    let units = match scale % 4 {
        0 => padded,
        1 => padded / 1000,
        2 => padded / 100,
        _ => padded / 10,
    };
    Short::decimal(sign * units, scale.into())
}

pub(super) fn decode(mut bytes: &[u8]) -> Result<Value<'static>, ValueError> {
    let mut next = || take(&mut bytes).map(u16::from_be_bytes);
    let (_count, weight, sign, scale) =
        (next()?, i32::from(next()?.cast_signed()), next()?, usize::from(next()?));
    match sign {
        NAN => return Ok(Value::Float(f64::NAN)),
        INFINITY => return Ok(Value::Float(f64::INFINITY)),
        NEGATIVE_INFINITY => return Ok(Value::Float(f64::NEG_INFINITY)),
        _ => {}
    }
    // The group that is worth 10,000 to this power; the ones not sent are zero.
    let group = |power: i32| {
        let pair = usize::try_from(weight - power)
            .ok()
            .and_then(|index| bytes.get(index * 2..)?.first_chunk());
        pair.map_or(0, |pair| u16::from_be_bytes(*pair))
    };
    let digits = |power| {
        let group = group(power);
        [1000, 100, 10, 1].map(|unit| b'0' + (group / unit % 10) as u8)
    };
    let mut text = Vec::with_capacity(4 * weight.max(0) as usize + scale + 10);
    text.extend((sign == NEGATIVE).then_some(b'-'));
    text.extend_from_slice(itoa::Buffer::new().format(group(weight.max(0))).as_bytes());
    (0..weight).rev().for_each(|power| text.extend(digits(power)));
    if scale > 0 {
        text.push(b'.');
        let end = text.len() + scale;
        (1..=scale.div_ceil(4) as i32).for_each(|place| text.extend(digits(-place)));
        text.truncate(end);
    }
    String::from_utf8(text).map(|text| Value::Decimal(text.into())).map_err(ValueError::new)
}

pub(super) fn encode(value: &Value<'_>, out: &mut Vec<u8>) -> Result<(), ValueError> {
    let mut push = |words: &[u16]| words.iter().for_each(|word| out.extend(word.to_be_bytes()));
    let float = match value {
        Value::Float(float) => Some(*float),
        // As a text field reads them.
        Value::Text(text) if matches!(&**text, "NaN" | "inf" | "-inf") => text.parse().ok(),
        _ => None,
    };
    if let Some(float) = float.filter(|float| !float.is_finite()) {
        let infinity = if float > 0.0 { INFINITY } else { NEGATIVE_INFINITY };
        push(&[0, 0, if float.is_nan() { NAN } else { infinity }, 0]);
        return Ok(());
    }
    let Digits { negative, whole, fraction } = Digits::from_value(value)?;
    // A column without a scale of its own keeps the value's trailing zeros.
    let written_scale = match value {
        Value::Decimal(text) | Value::Text(text) => {
            let places = text.bytes().rev().take_while(u8::is_ascii_digit).count();
            if text[..text.len() - places].ends_with('.') { places } else { 0 }
        }
        _ => 0,
    };
    let scale = fraction.len().max(written_scale);
    let (before, after) = (whole.len().div_ceil(4), fraction.len().div_ceil(4));
    let count = i16::try_from(before + after).ok().filter(|_| scale <= MAX_SCALE);
    let count = count.ok_or_else(|| value.does_not_fit("a `numeric` column"))?;
    let weight = before as i16 - 1;
    push(&[
        count.cast_unsigned(),
        weight.cast_unsigned(),
        if negative { NEGATIVE } else { 0 },
        scale as u16,
    ]);
    let number =
        |digits: &[u8]| digits.iter().fold(0, |sum, digit| sum * 10 + u16::from(digit - b'0'));
    whole.as_bytes().rchunks(4).rev().for_each(|group| push(&[number(group)]));
    for group in fraction.as_bytes().chunks(4) {
        push(&[number(group) * [1000, 100, 10, 1][group.len() - 1]]);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::decimal::spell;

    #[test]
    fn a_short_number_is_spelt_as_any_other() {
        let (mut random, mut taken) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..20_000 {
            let text = spell((random.i64(..) >> random.u32(0..64)).into(), random.usize(0..18));
            let mut bytes = Vec::new();
            encode(&Value::Decimal(text.as_str().into()), &mut bytes).unwrap();
            // The server leaves out leading groups of zeros.
            while bytes[8..].starts_with(&[0, 0]) {
                let weight = i16::from_be_bytes([bytes[2], bytes[3]]) - 1;
                bytes.drain(8..10);
                bytes[2..4].copy_from_slice(&weight.to_be_bytes());
            }
            assert_eq!(decode(&bytes), Ok(Value::Decimal(text.as_str().into())));
            taken +=
                usize::from(short(&bytes).inspect(|it| assert_eq!(it.as_str(), text)).is_some());
        }
        assert!(taken > 10_000);
    }
}
