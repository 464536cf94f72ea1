//! Random expressions and filters, each with what it means in plain Rust.

use std::fmt::Debug;
use std::rc::Rc;

use chrono::{Datelike, NaiveDate, NaiveDateTime, TimeDelta, Timelike};
use generic_dao::expr::{self, Expr, Period};
use generic_dao::prelude::*;
use generic_dao::relation::Many;
use generic_dao::{Column, DaoValue};
use rust_decimal::{Decimal, RoundingStrategy};

use super::world::{Badge, Dice, Payment, Person, World};

type Meaning<E, T> = Rc<dyn Fn(&World, &E) -> T>;
type Parent<E> = for<'w> fn(&'w World, &E) -> Option<&'w Person>;
pub type Children<E, R> = Rc<dyn for<'w> Fn(&'w World, &E) -> Vec<&'w R>>;

pub struct Valued<E, T> {
    pub expr: Expr<E, Option<T>>,
    pub of: Meaning<E, Option<T>>,
}

pub struct Test<E> {
    pub filter: Filter<E>,
    pub holds: Meaning<E, bool>,
}

pub struct Related<E, R> {
    pub relation: Many<E, R>,
    pub of: Children<E, R>,
}

fn valued<E, T>(
    expr: impl Into<Expr<E, Option<T>>>,
    of: impl Fn(&World, &E) -> Option<T> + 'static,
) -> Valued<E, T> {
    Valued { expr: expr.into(), of: Rc::new(of) }
}

fn test<E>(filter: Filter<E>, holds: impl Fn(&World, &E) -> bool + 'static) -> Test<E> {
    Test { filter, holds: Rc::new(holds) }
}

/// An entity with a column of each kind.
pub trait Subject: Keyed<Key = i64> + Clone + Debug + PartialEq {
    const KEY: Column<Self, i64>;

    fn key(&self) -> i64;

    fn live(world: &World) -> Vec<&Self>;

    fn own() -> Columns<Self>;

    /// A value of one of its parents.
    fn path<T: Kind>(dice: &mut Dice, depth: u8) -> Valued<Self, T>;

    fn matches(dice: &mut Dice, depth: u8) -> Test<Self>;

    fn people(dice: &mut Dice) -> Related<Self, Person>;

    fn payments(dice: &mut Dice) -> Related<Self, Payment>;
}

pub struct Columns<E> {
    number: Valued<E, i64>,
    amount: Valued<E, Decimal>,
    text: Valued<E, String>,
    at: Valued<E, NaiveDateTime>,
}

macro_rules! common {
    ($live:ident) => {
        const KEY: Column<Self, i64> = Self::ID;

        fn key(&self) -> i64 {
            self.id
        }

        fn live(world: &World) -> Vec<&Self> {
            world.$live().collect()
        }

        fn own() -> Columns<Self> {
            Columns {
                number: valued(Self::NUMBER, |_, row: &Self| row.number),
                amount: valued(Self::AMOUNT, |_, row: &Self| row.amount),
                text: valued(Self::TEXT, |_, row: &Self| row.text.clone()),
                at: valued(Self::AT, |_, row: &Self| row.at),
            }
        }
    };
}

fn behind<E: 'static, T: 'static>(
    expr: Expr<E, Option<T>>,
    parent: Parent<E>,
    of: Meaning<Person, Option<T>>,
) -> Valued<E, T> {
    valued(expr, move |world, row| of(world, parent(world, row)?))
}

fn parent_holds<E: 'static>(
    filter: Filter<E>,
    parent: Parent<E>,
    holds: Meaning<Person, bool>,
) -> Test<E> {
    test(filter, move |world, row| parent(world, row).is_some_and(|it| holds(world, it)))
}

impl Subject for Person {
    common!(live_people);

    fn path<T: Kind>(dice: &mut Dice, depth: u8) -> Valued<Self, T> {
        let Valued { expr, of } = value::<Person, T>(dice, depth);
        behind(Self::BOSS.to(expr), World::boss, of)
    }

    fn matches(dice: &mut Dice, depth: u8) -> Test<Self> {
        let (Test { filter, holds }, level) = (filter::<Person>(dice, depth), dice.number());
        match dice.below(4) {
            0 => test(Self::BADGE.matches(Badge::LEVEL.ne(level)), move |world, row| {
                world.badge(row).is_some_and(|badge| badge.level != level)
            }),
            1 => test(Self::BADGE.to(Badge::LEVEL).ne(level), move |world, row| {
                world.badge(row).map(|badge| badge.level) != Some(level)
            }),
            _ => parent_holds(Self::BOSS.matches(filter), World::boss, holds),
        }
    }

    fn people(dice: &mut Dice) -> Related<Self, Person> {
        match dice.below(2) {
            0 => Related { relation: Self::REPORTS, of: Rc::new(World::reports) },
            _ => Related { relation: Self::FOLLOWERS, of: Rc::new(World::followers) },
        }
    }

    fn payments(dice: &mut Dice) -> Related<Self, Payment> {
        match dice.below(2) {
            0 => Related { relation: Self::SENT, of: Rc::new(World::sent) },
            _ => Related { relation: Self::RECEIVED, of: Rc::new(World::received) },
        }
    }
}

impl Subject for Payment {
    common!(live_payments);

    fn path<T: Kind>(dice: &mut Dice, depth: u8) -> Valued<Self, T> {
        let Valued { expr, of } = value::<Person, T>(dice, depth);
        match dice.below(2) {
            0 => behind(Self::PAYER.to(expr), World::payer, of),
            _ => behind(Self::PAYEE.to(expr), World::payee, of),
        }
    }

    fn matches(dice: &mut Dice, depth: u8) -> Test<Self> {
        let (Test { filter, holds }, name) = (filter::<Person>(dice, depth), dice.text());
        match dice.below(6) {
            0 => test(Self::PAYER.to(Person::NAME).ne(&name), move |world, row| {
                world.payer(row).unwrap().name != name
            }),
            1 => {
                test(Self::PAYER.to(Person::NAME).eq(Self::PAYEE.to(Person::NAME)), |world, row| {
                    world.payer(row).map(|it| &it.name) == world.payee(row).map(|it| &it.name)
                })
            }
            2 | 3 => parent_holds(Self::PAYER.matches(filter), World::payer, holds),
            _ => parent_holds(Self::PAYEE.matches(filter), World::payee, holds),
        }
    }

    fn people(dice: &mut Dice) -> Related<Self, Person> {
        of_a_party(Person::people(dice), dice)
    }

    fn payments(dice: &mut Dice) -> Related<Self, Payment> {
        of_a_party(Person::payments(dice), dice)
    }
}

fn of_a_party<R: 'static>(
    Related { relation, of }: Related<Person, R>,
    dice: &mut Dice,
) -> Related<Payment, R> {
    let (relation, parent): (_, Parent<Payment>) = match dice.below(2) {
        0 => (Payment::PAYER.to(relation), World::payer),
        _ => (Payment::PAYEE.to(relation), World::payee),
    };
    Related {
        relation,
        of: Rc::new(move |world, row| parent(world, row).map_or(Vec::new(), |it| of(world, it))),
    }
}

/// The relation, perhaps with a filter, and perhaps only its first rows in some order.
pub fn narrowed<E: Subject, R: Subject>(
    all: Related<E, R>,
    dice: &mut Dice,
    depth: u8,
) -> Related<E, R> {
    let Related { mut relation, mut of } = all;
    if dice.below(3) == 0 {
        let Test { filter, holds } = filter::<R>(dice, depth);
        relation = relation.filter(filter);
        of = Rc::new(move |world, row| {
            of(world, row).into_iter().filter(|it| holds(world, it)).collect()
        });
    }
    if dice.below(4) == 0 {
        let (by, down, most) =
            (value::<R, Decimal>(dice, depth), dice.below(2) == 0, 1 + dice.below(2));
        relation = relation.order_by(by.sort(down)).limit(most as u64);
        of = Rc::new(move |world, row| {
            by.sorted(world, of(world, row), down).into_iter().take(most).collect()
        });
    }
    Related { relation, of }
}

impl<E: Subject, T: Kind> Valued<E, T> {
    pub fn sort(&self, down: bool) -> Sort<E> {
        if down { self.expr.desc() } else { self.expr.asc() }
    }

    /// The key breaks ties, in the same direction.
    pub fn sorted<'w>(&self, world: &World, mut rows: Vec<&'w E>, down: bool) -> Vec<&'w E> {
        rows.sort_by_cached_key(|row| ((self.of)(world, row), row.key()));
        if down {
            rows.reverse();
        }
        rows
    }
}

pub trait Kind: DaoValue + Ord + Clone + Debug {
    fn column<E: Subject>() -> Valued<E, Self>;

    fn constant(dice: &mut Dice) -> Self;

    /// By an operator that only this kind has.
    fn computed<E: Subject>(dice: &mut Dice, depth: u8) -> Valued<E, Self>;
}

pub fn value<E: Subject, T: Kind>(dice: &mut Dice, depth: u8) -> Valued<E, T> {
    let Some(depth) = depth.checked_sub(1) else { return T::column() };
    match dice.below(10) {
        0 => T::column(),
        1..=3 => E::path(dice, depth),
        4 => {
            let (test, a, b) = (filter(dice, depth), value::<E, T>(dice, depth), T::constant(dice));
            valued(expr::when(test.filter, a.expr).otherwise(&b), move |world, row| {
                if (test.holds)(world, row) { (a.of)(world, row) } else { Some(b.clone()) }
            })
        }
        5 => {
            let (a, b) = (value::<E, T>(dice, depth), value::<E, T>(dice, depth));
            valued(a.expr.unwrap_or(b.expr), move |world, row| {
                (a.of)(world, row).or((b.of)(world, row))
            })
        }
        6 if dice.below(2) == 0 => extreme(E::people(dice), dice, depth),
        6 => extreme(E::payments(dice), dice, depth),
        _ => T::computed(dice, depth),
    }
}

fn extreme<E: Subject, R: Subject, T: Kind>(
    all: Related<E, R>,
    dice: &mut Dice,
    depth: u8,
) -> Valued<E, T> {
    let (rows, each) = (narrowed(all, dice, depth), value::<R, T>(dice, depth));
    let is_least = dice.below(2) == 0;
    let expr = if is_least { rows.relation.min(each.expr) } else { rows.relation.max(each.expr) };
    valued(expr, move |world, row| {
        let values = (rows.of)(world, row).into_iter().filter_map(|it| (each.of)(world, it));
        if is_least { values.min() } else { values.max() }
    })
}

/// NULL in, NULL out.
fn both<E: 'static, A: 'static, B: 'static, T>(
    expr: Expr<E, Option<T>>,
    (a, b): (Meaning<E, Option<A>>, Meaning<E, Option<B>>),
    result: impl Fn(A, B) -> Option<T> + 'static,
) -> Valued<E, T> {
    valued(expr, move |world, row| result(a(world, row)?, b(world, row)?))
}

pub fn quotient(dividend: Decimal, divisor: Decimal) -> Option<Decimal> {
    Some(
        dividend
            .checked_div(divisor)?
            .round_dp_with_strategy(12, RoundingStrategy::MidpointAwayFromZero),
    )
}

impl Kind for i64 {
    fn column<E: Subject>() -> Valued<E, Self> {
        E::own().number
    }

    fn constant(dice: &mut Dice) -> Self {
        dice.number()
    }

    fn computed<E: Subject>(dice: &mut Dice, depth: u8) -> Valued<E, Self> {
        let (a, b, constant) =
            (value::<E, i64>(dice, depth), value::<E, i64>(dice, depth), dice.number());
        match dice.below(8) {
            0 => both(a.expr + b.expr, (a.of, b.of), |a, b| Some(a + b)),
            1 => both(constant - a.expr - b.expr, (a.of, b.of), move |a, b| Some(constant - a - b)),
            2 => both(a.expr * (b.expr + constant), (a.of, b.of), move |a, b| {
                Some(a * (b + constant))
            }),
            3 => both(a.expr / b.expr, (a.of, b.of), i64::checked_div),
            4 => {
                let (text, at) =
                    (value::<E, String>(dice, depth), value::<E, NaiveDateTime>(dice, depth));
                let date = at.expr.year() + at.expr.month() * 3 - at.expr.day() - 2025;
                both(text.expr.char_count() - date, (text.of, at.of), |text, at| {
                    let date = i64::from(at.year()) + i64::from(at.month()) * 3
                        - i64::from(at.day())
                        - 2025;
                    Some(text.chars().count() as i64 - date)
                })
            }
            _ => {
                let (paid, each) =
                    (narrowed(E::payments(dice), dice, depth), value::<Payment, i64>(dice, depth));
                let people = narrowed(E::people(dice), dice, depth);
                let expr = (paid.relation.sum(each.expr) - people.relation.count()) / 1;
                valued(expr, move |world, row| {
                    let values =
                        (paid.of)(world, row).into_iter().filter_map(|it| (each.of)(world, it));
                    Some(values.sum::<i64>() - (people.of)(world, row).len() as i64)
                })
            }
        }
    }
}

impl Kind for Decimal {
    fn column<E: Subject>() -> Valued<E, Self> {
        E::own().amount
    }

    fn constant(dice: &mut Dice) -> Self {
        dice.amount()
    }

    fn computed<E: Subject>(dice: &mut Dice, depth: u8) -> Valued<E, Self> {
        let (a, b) = (value::<E, Decimal>(dice, depth), value::<E, Decimal>(dice, depth));
        let (number, constant) = (value::<E, i64>(dice, depth), dice.amount());
        let people = narrowed(E::people(dice), dice, depth);
        let Valued { expr: each, of } = value::<Person, Decimal>(dice, depth);
        let values = move |world: &World, row: &E| {
            Vec::from_iter((people.of)(world, row).into_iter().filter_map(|it| of(world, it)))
        };
        match dice.below(7) {
            0 => both(a.expr + b.expr, (a.of, b.of), |a, b| Some(a + b)),
            1 => both(a.expr * constant - b.expr, (a.of, b.of), move |a, b| Some(a * constant - b)),
            2 => both(number.expr * a.expr, (number.of, a.of), |n, a| Some(Decimal::from(n) * a)),
            3 => both(a.expr / number.expr, (a.of, number.of), |a, n| quotient(a, n.into())),
            4 => both(a.expr / b.expr, (a.of, b.of), quotient),
            5 => valued(a.expr + people.relation.sum(each), move |world, row| {
                Some((a.of)(world, row)? + values(world, row).iter().sum::<Decimal>())
            }),
            _ => valued(people.relation.avg(each), move |world, row| {
                let values = values(world, row);
                quotient(values.iter().sum(), values.len().into())
            }),
        }
    }
}

impl Kind for String {
    fn column<E: Subject>() -> Valued<E, Self> {
        E::own().text
    }

    fn constant(dice: &mut Dice) -> Self {
        dice.text()
    }

    fn computed<E: Subject>(dice: &mut Dice, depth: u8) -> Valued<E, Self> {
        let (a, b, constant) =
            (value::<E, String>(dice, depth), value::<E, String>(dice, depth), dice.text());
        let (start, length) = (dice.below(3), dice.below(3));
        match dice.below(2) {
            0 => both(a.expr.concat(&constant).concat(b.expr), (a.of, b.of), move |a, b| {
                Some(a + &constant + &b)
            }),
            _ => valued(a.expr.substring(start, length), move |world, row| {
                Some((a.of)(world, row)?.chars().skip(start).take(length).collect())
            }),
        }
    }
}

impl Kind for NaiveDateTime {
    fn column<E: Subject>() -> Valued<E, Self> {
        E::own().at
    }

    fn constant(dice: &mut Dice) -> Self {
        dice.moment()
    }

    fn computed<E: Subject>(dice: &mut Dice, depth: u8) -> Valued<E, Self> {
        use Period::{Day, Hour, Month, Week, Year};
        let (at, period) =
            (value::<E, Self>(dice, depth), dice.one_of(&[Year, Month, Week, Day, Hour]));
        valued(at.expr.start_of(period), move |world, row| {
            let at = (at.of)(world, row)?;
            let date = match period {
                Year => NaiveDate::from_ymd_opt(at.year(), 1, 1)?,
                Month => at.date().with_day(1)?,
                Week => at.date() - TimeDelta::days(at.weekday().num_days_from_monday().into()),
                _ => at.date(),
            };
            date.and_hms_opt(if period == Hour { at.hour() } else { 0 }, 0, 0)
        })
    }
}

pub fn filter<E: Subject>(dice: &mut Dice, depth: u8) -> Test<E> {
    let below = depth.saturating_sub(1);
    match dice.below(if depth == 0 { 5 } else { 12 }) {
        0 => comparison::<E, i64>(dice, depth),
        1 => comparison::<E, Decimal>(dice, depth),
        2 => comparison::<E, String>(dice, depth),
        3 => comparison::<E, NaiveDateTime>(dice, depth),
        4 => search(dice, depth),
        5 | 6 => E::matches(dice, below),
        7 => quantified(E::people(dice), dice, below),
        8 => quantified(E::payments(dice), dice, below),
        choice => {
            let (a, b) = (filter::<E>(dice, below), filter::<E>(dice, depth));
            let (left, right) = (a.holds, b.holds);
            match choice {
                9 => test(!b.filter, move |world, row| !right(world, row)),
                10 => test(a.filter.and(b.filter), move |world, row| {
                    left(world, row) && right(world, row)
                }),
                _ => test(a.filter.or(b.filter), move |world, row| {
                    left(world, row) || right(world, row)
                }),
            }
        }
    }
}

fn quantified<E: Subject, R: Subject>(all: Related<E, R>, dice: &mut Dice, depth: u8) -> Test<E> {
    let (Related { relation, of }, Test { filter, holds }) =
        (narrowed(all, dice, depth), filter::<R>(dice, depth));
    match dice.below(3) {
        0 => test(relation.any(filter), move |world, row| {
            of(world, row).iter().any(|it| holds(world, it))
        }),
        1 => test(relation.all(filter), move |world, row| {
            of(world, row).iter().all(|it| holds(world, it))
        }),
        _ => test(relation.none(filter), move |world, row| {
            !of(world, row).iter().any(|it| holds(world, it))
        }),
    }
}

fn comparison<E: Subject, T: Kind>(dice: &mut Dice, depth: u8) -> Test<E> {
    let (Valued { expr: a, of: left }, b) =
        (value::<E, T>(dice, depth), value::<E, T>(dice, depth.min(1)));
    let (constant, other) = (dice.maybe(T::constant), Some(T::constant(dice)));
    let (operator, is_constant) = (dice.below(8), dice.below(2) == 0);
    let filter = match (operator, is_constant) {
        (0, true) => a.eq(&constant),
        (0, false) => a.eq(b.expr),
        (1, true) => a.ne(&constant),
        (1, false) => a.ne(b.expr),
        (2, true) => a.lt(&constant),
        (2, false) => a.lt(b.expr),
        (3, true) => a.ge(&constant),
        (3, false) => a.ge(b.expr),
        (4, true) => a.between(&constant, &other),
        (4, false) => a.between(b.expr, &other),
        (5, _) => a.is_in([&constant, &other]),
        (6, _) => a.not_in([&constant, &other]),
        _ => a.is_null(),
    };
    test(filter, move |world, row| {
        let (a, b) =
            (left(world, row), if is_constant { constant.clone() } else { (b.of)(world, row) });
        let are_known = a.is_some() && b.is_some();
        match operator {
            0 => a == b,
            1 => a != b,
            2 => are_known && a < b,
            3 => are_known && a >= b,
            4 => are_known && a >= b && a <= other,
            5 => a == constant || a == other,
            6 => a != constant && a != other,
            _ => a.is_none(),
        }
    })
}

fn search<E: Subject>(dice: &mut Dice, depth: u8) -> Test<E> {
    let (a, b) = (value::<E, String>(dice, depth), value::<E, String>(dice, depth.min(1)));
    let (constant, operator) = (dice.text(), dice.below(6));
    let filter = match operator {
        0 => a.expr.contains(b.expr),
        1 => a.expr.starts_with(b.expr),
        2 => a.expr.ends_with(b.expr),
        3 => a.expr.contains(&constant),
        4 => a.expr.starts_with(&constant),
        _ => a.expr.starts_with_ignore_case(&constant),
    };
    test(filter, move |world, row| {
        let part = if operator < 3 { (b.of)(world, row) } else { Some(constant.clone()) };
        (a.of)(world, row).zip(part).is_some_and(|(text, part)| match operator {
            0 | 3 => text.contains(&part),
            1 | 4 => text.starts_with(&part),
            2 => text.ends_with(&part),
            _ => text.to_lowercase().starts_with(&part.to_lowercase()),
        })
    })
}
