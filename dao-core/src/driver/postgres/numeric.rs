//! PostgreSQL's `numeric`: groups of four decimal digits, and the place of the first group.

use super::decode::take;
use crate::value::decimal::Digits;
use crate::value::{Value, ValueError};

const NEGATIVE: u16 = 0x4000;
const NAN: u16 = 0xC000;
const INFINITY: u16 = 0xD000;
const NEGATIVE_INFINITY: u16 = 0xF000;
const MAX_SCALE: usize = 0x3FFF;

pub(super) fn decode(mut bytes: &[u8]) -> Result<Value<'static>, ValueError> {
    let mut next = || take(&mut bytes).map(u16::from_be_bytes);
    let (_count, weight, sign, scale) =
        (next()?, i32::from(next()?.cast_signed()), next()?, usize::from(next()?));
    let mut text = match sign {
        NAN => return Ok(Value::Float(f64::NAN)),
        INFINITY => return Ok(Value::Float(f64::INFINITY)),
        NEGATIVE_INFINITY => return Ok(Value::Float(f64::NEG_INFINITY)),
        NEGATIVE => String::from("-"),
        _ => String::new(),
    };
    // The group that is worth 10,000 to this power; the ones not sent are zero.
    let group = |power: i32| {
        let pair = usize::try_from(weight - power)
            .ok()
            .and_then(|index| bytes.get(index * 2..)?.first_chunk());
        pair.map_or(0, |pair| u16::from_be_bytes(*pair))
    };
    let digits =
        |power| [1000, 100, 10, 1].map(|unit| char::from(b'0' + (group(power) / unit % 10) as u8));
    text.push_str(itoa::Buffer::new().format(group(weight.max(0))));
    text.extend((0..weight).rev().flat_map(digits));
    if scale > 0 {
        text.push('.');
        text.extend((1..).flat_map(|place| digits(-place)).take(scale));
    }
    Ok(Value::Decimal(text.into()))
}

pub(super) fn encode(value: &Value<'_>, out: &mut Vec<u8>) -> Result<(), ValueError> {
    let mut push = |words: &[u16]| out.extend(words.iter().flat_map(|word| word.to_be_bytes()));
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
        Value::Decimal(text) | Value::Text(text) if !text.contains(['e', 'E']) => {
            text.split_once('.').map_or(0, |(_, digits)| digits.len())
        }
        _ => 0,
    };
    let scale = fraction.len().max(written_scale);
    let zeros = |digits: &str| &"000"[..digits.len().next_multiple_of(4) - digits.len()];
    let padded = [zeros(&whole), &whole, &fraction, zeros(&fraction)].concat();
    let groups = padded
        .as_bytes()
        .chunks(4)
        .map(|group| group.iter().fold(0, |sum, digit| sum * 10 + u16::from(digit - b'0')));
    let groups: Vec<u16> = groups.collect();
    let count = i16::try_from(groups.len()).ok().filter(|_| scale <= MAX_SCALE);
    let count = count.ok_or_else(|| value.does_not_fit("a `numeric` column"))?;
    let weight = whole.len().div_ceil(4) as i16 - 1;
    push(&[
        count.cast_unsigned(),
        weight.cast_unsigned(),
        if negative { NEGATIVE } else { 0 },
        scale as u16,
    ]);
    push(&groups);
    Ok(())
}
