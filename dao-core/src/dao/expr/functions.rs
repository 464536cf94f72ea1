//! The functions of text and of dates.

use super::{Expr, Period, Source, TextOperand};
use crate::sql::{DatePart, Op};
use crate::value::{DaoValue, Field, TextValue, Token};

/// A date or a timestamp, which has a `year`, a `month`, a `day` and a `start_of`.
///
/// For a newtype around one, add an empty `impl`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a date or a timestamp",
    label = "this needs a column of dates",
    note = "for a newtype around one, implement `generic_dao::expr::Dated`"
)]
pub trait Dated: DaoValue {}

macro_rules! dated {
    ($($feature:literal: $($date:ty),*;)*) => {$($(
        #[cfg(feature = $feature)]
        #[diagnostic::do_not_recommend]
        impl Dated for $date {}
    )*)*};
}

dated! {
    "chrono": chrono::NaiveDate, chrono::NaiveDateTime, chrono::DateTime<chrono::Utc>;
    "time": time::Date, time::PrimitiveDateTime, time::OffsetDateTime, time::UtcDateTime;
    "jiff": jiff::civil::Date, jiff::civil::DateTime, jiff::Timestamp;
}

methods! {
    []
    /// The text, followed by another.
    fn concat[M: Source<E>](text, other: impl TextOperand<M>) -> Expr<E, M::Or<T::Or<String>>>
    where [T: Field<Inner: TextValue>] {
        Expr::computed(Op::Concat(text, M::side(other.to_text(Token)).into_node::<String>()), None)
    }

    /// The number of the text's characters, as `chars().count()` gives it.
    fn char_count(text) -> Expr<E, T::Or<u64>>
    where [T: Field<Inner: TextValue>] {
        Expr::computed(Op::CharCount(text), None)
    }

    /// Up to `length` characters of the text, from the one at `start`, counted from 0.
    fn substring(text, start: usize, length: usize) -> Expr<E, T::Or<String>>
    where [T: Field<Inner: TextValue>] {
        Expr::computed(Op::Substring { text, start, length }, None)
    }

    /// The year; for an instant, in UTC.
    fn year(date) -> Expr<E, T::Or<i32>>
    where [T: Field<Inner: Dated>] {
        Expr::computed(Op::DatePart(DatePart::Year, date), None)
    }

    /// The month, from 1 to 12; for an instant, in UTC.
    fn month(date) -> Expr<E, T::Or<i32>>
    where [T: Field<Inner: Dated>] {
        Expr::computed(Op::DatePart(DatePart::Month, date), None)
    }

    /// The day of the month, from 1; for an instant, in UTC.
    fn day(date) -> Expr<E, T::Or<i32>>
    where [T: Field<Inner: Dated>] {
        Expr::computed(Op::DatePart(DatePart::Day, date), None)
    }

    /// The first moment of the period that it falls in; for an instant, in UTC.
    fn start_of(date, period: Period) -> Expr<E, T>
    where [T: Field<Inner: Dated>] {
        Expr::computed(Op::StartOf(period, date), None)
    }
}
