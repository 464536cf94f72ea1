//! Random paths, quantifiers, expressions and groups against a plain Rust model.

use std::collections::{BTreeMap, BTreeSet};

use chrono::NaiveDateTime;
use futures_util::TryStreamExt;
use generic_dao::prelude::*;
use generic_dao::{Query, expr};
use rust_decimal::Decimal;

use super::cases::{Kind, Subject, filter, narrowed, quotient, value};
use super::world::{Dice, Payment, Person, World};
use crate::queries::scrolled;
use crate::support::TestDb;

/// Calls a check for each entity with each kind of value.
macro_rules! for_each_kind {
    ($rounds:expr, $check:ident($($argument:expr),*)) => {
        for _ in 0..$rounds {
            for_each_kind!(@entity Person, $check($($argument),*));
            for_each_kind!(@entity Payment, $check($($argument),*));
        }
    };
    (@entity $entity:ty, $check:ident($($argument:expr),*)) => {
        Box::pin($check::<$entity, i64>($($argument),*)).await;
        Box::pin($check::<$entity, Decimal>($($argument),*)).await;
        Box::pin($check::<$entity, String>($($argument),*)).await;
        Box::pin($check::<$entity, NaiveDateTime>($($argument),*)).await;
    };
}

fn keys<E: Subject>(rows: &[&E]) -> Vec<i64> {
    rows.iter().map(|row| row.key()).collect()
}

/// A random query, and its rows.
fn matching<'w, E: Subject>(
    db: &Db,
    world: &'w World,
    dice: &mut Dice,
    depth: u8,
) -> (Query<E>, Vec<&'w E>) {
    let test = filter::<E>(dice, depth);
    let rows = E::live(world).into_iter().filter(|row| (test.holds)(world, row)).collect();
    (db.dao::<E>().filter(test.filter), rows)
}

#[track_caller]
fn of<T>(result: generic_dao::Result<T>, query: &impl std::fmt::Debug) -> T {
    result.unwrap_or_else(|error| panic!("{error}\nin {query:?}"))
}

/// Says whether the filter told rows apart.
async fn filters<E: Subject>(db: &Db, world: &World, dice: &mut Dice) -> bool {
    let (test, all) = (filter::<E>(dice, 3), E::live(world));
    let (wanted, others): (Vec<&E>, Vec<&E>) = all.iter().partition(|row| (test.holds)(world, row));
    let query = db.dao::<E>().filter(&test.filter).select(E::KEY);
    assert_eq!(of(query.all().await, &query), keys(&wanted), "{query:?}");
    let rest = db.dao::<E>().filter(!test.filter.clone());
    assert_eq!(of(rest.count().await, &rest), others.len() as u64, "{rest:?}");
    let flags = db.dao::<E>().query().select(test.filter);
    assert_eq!(
        of(flags.all().await, &flags),
        Vec::from_iter(all.iter().map(|row| (test.holds)(world, row))),
        "{query:?}"
    );
    !wanted.is_empty() && !others.is_empty()
}

async fn values<E: Subject, T: Kind>(db: &Db, world: &World, dice: &mut Dice) {
    let (by, down) = (value::<E, T>(dice, 3), dice.below(2) == 0);
    let rows = by.sorted(world, E::live(world), down);
    let expected = Vec::from_iter(rows.iter().map(|row| (row.key(), (by.of)(world, row))));
    let query = db.dao::<E>().query().order_by(by.sort(down)).select((E::KEY, by.expr.clone()));
    assert_eq!(of(query.all().await, &query), expected, "{query:?}");
    let different = BTreeSet::from_iter(expected.into_iter().map(|(_, value)| value));
    let query = db.dao::<E>().query().select(by.expr).distinct();
    assert_eq!(of(query.all().await, &query), Vec::from_iter(different), "{query:?}");
}

async fn pages<E: Subject, T: Kind>(db: &Db, world: &World, dice: &mut Dice) {
    let ((query, rows), by, down) =
        (matching::<E>(db, world, dice, 1), value::<E, T>(dice, 2), dice.below(2) == 0);
    let (expected, query) =
        (keys(&by.sorted(world, rows, down)), query.order_by(by.sort(down)).select(E::KEY));
    assert_eq!(scrolled(&query, 4 + dice.below(5) as u64).await, expected, "{query:?}");
    let page = of(query.page(PageRequest::new(2, 3)).await, &query);
    assert!(page.items.iter().eq(expected.iter().skip(3).take(3)), "{query:?}");
    assert_eq!(page.total_items, expected.len() as u64, "{query:?}");
}

async fn groups<E: Subject, T: Kind>(db: &Db, world: &World, dice: &mut Dice) {
    let ((query, rows), test) = (matching::<E>(db, world, dice, 1), filter::<E>(dice, 1));
    let (key, flag) = (value::<E, T>(dice, 2), filter::<E>(dice, 0));
    let (amount, other, least) =
        (value::<E, Decimal>(dice, 1), value::<E, T>(dice, 1), dice.below(3));
    let mut groups = BTreeMap::<_, Vec<&E>>::new();
    for row in rows {
        groups.entry(((key.of)(world, row), (flag.holds)(world, row))).or_default().push(row);
    }
    groups.retain(|_, rows| rows.len() >= least);
    let mut expected = Vec::from_iter(groups.into_iter().map(|(key, rows)| {
        let amounts = Vec::from_iter(rows.iter().filter_map(|row| (amount.of)(world, row)));
        let (sum, chosen) =
            (amounts.iter().sum::<Decimal>(), rows.iter().filter(|row| (test.holds)(world, row)));
        let others = BTreeSet::from_iter(rows.iter().filter_map(|row| (other.of)(world, row)));
        let numbers = (
            sum,
            quotient(sum, amounts.len().into()),
            amounts.len() as u64,
            chosen.clone().count() as u64,
        );
        let highest = chosen.filter_map(|row| (other.of)(world, row)).max();
        (key, (numbers, others.first().cloned(), highest, others.len() as u64))
    }));
    let numbers = (
        amount.expr.sum(),
        amount.expr.avg(),
        amount.expr.count(),
        expr::count().filter(&test.filter),
    );
    let aggregates = (
        numbers,
        other.expr.min(),
        other.expr.max().filter(&test.filter),
        other.expr.count_distinct(),
    );
    let groups = query
        .group_by((key.expr, flag.filter))
        .aggregate(aggregates)
        .having(expr::count().ge(least as u64));
    assert_eq!(of(groups.all().await, &groups), expected, "{groups:?}");
    assert_eq!(of(groups.count().await, &groups), expected.len() as u64, "{groups:?}");
    expected.sort_by_key(|(_, ((sum, ..), ..))| *sum);
    let groups = groups.order_by(amount.expr.sum().asc()).limit(5);
    expected.truncate(5);
    assert_eq!(of(groups.all().await, &groups), expected, "{groups:?}");
}

async fn loads<E: Subject, T: Kind>(db: &Db, world: &World, dice: &mut Dice) {
    let (query, rows) = matching::<E>(db, world, dice, 1);
    let (people, paid) =
        (narrowed(E::people(dice), dice, 1), narrowed(Person::payments(dice), dice, 1));
    let each = value::<Payment, T>(dice, 1);
    let payment = |it: &Payment| (it.clone(), (world.payee(it).cloned(), (each.of)(world, it)));
    let person = |it: &Person| {
        (
            it.clone(),
            (
                world.badge(it).cloned(),
                Vec::from_iter((paid.of)(world, it).into_iter().map(payment)),
            ),
        )
    };
    let expected = rows
        .iter()
        .map(|&row| (row.clone(), Vec::from_iter((people.of)(world, row).into_iter().map(person))));
    let expected = Vec::from_iter(expected);
    let payments = paid.relation.with((Payment::PAYEE, each.expr.clone()));
    let query = query.with(people.relation.with((Person::BADGE, payments)));
    assert_eq!(of(query.all().await, &query), expected, "{query:?}");
    assert_eq!(of(query.stream().try_collect::<Vec<_>>().await, &query), expected, "{query:?}");
}

/// Each write is rolled back.
async fn writes(db: &Db, world: &World, dice: &mut Dice) {
    let tx = db.begin().await.unwrap();
    let (query, rows) = matching::<Person>(&tx, world, dice, 2);
    let (number, text) = (value::<Person, i64>(dice, 2), value::<Person, String>(dice, 1));
    let (at, amount) = (value::<Person, NaiveDateTime>(dice, 1), Person::path::<Decimal>(dice, 0));
    let (is_plain, mut expected) = (dice.below(2) == 0, world.people.clone());
    for person in expected.iter_mut().filter(|person| rows.contains(&&**person)) {
        let old = person.clone();
        (person.number, person.text) = ((number.of)(world, &old), (text.of)(world, &old));
        if !is_plain {
            (person.at, person.amount) = ((at.of)(world, &old), (amount.of)(world, &old));
        }
    }
    let mut changes = vec![Person::NUMBER.set(number.expr), Person::TEXT.set(text.expr)];
    if !is_plain {
        changes.extend([Person::AT.set(at.expr), Person::AMOUNT.set(amount.expr)]);
    }
    let shown = (&query, changes.clone());
    assert_eq!(of(query.update(changes).await, &shown), rows.len() as u64, "{shown:?}");
    assert_eq!(
        tx.dao::<Person>().query().with_deleted().all().await.unwrap(),
        expected,
        "{shown:?}"
    );
    tx.rollback().await.unwrap();

    let tx = db.begin().await.unwrap();
    let (query, rows) = matching::<Payment>(&tx, world, dice, 2);
    assert_eq!(of(query.delete().await, &query), rows.len() as u64, "{query:?}");
    let left = Vec::from_iter(world.live_payments().filter(|it| !rows.contains(it)).cloned());
    assert_eq!(tx.dao::<Payment>().query().all().await.unwrap(), left, "{query:?}");
    tx.rollback().await.unwrap();
}

async fn start(db: &TestDb) -> (World, Dice) {
    let mut dice = Dice::new();
    (World::stored(db, &mut dice).await, dice)
}

on_all! {
    async fn filters_agree_with_the_model(db: TestDb) {
        let ((world, mut dice), mut selective) = (start(&db).await, 0);
        for _ in 0..150 {
            selective += usize::from(filters::<Person>(&db, &world, &mut dice).await);
            selective += usize::from(filters::<Payment>(&db, &world, &mut dice).await);
        }
        assert!(selective > 180, "only {selective} filters told rows apart");
    }

    async fn values_and_orders_agree_with_the_model(db: TestDb) {
        let (world, mut dice) = start(&db).await;
        for_each_kind!(35, values(&db, &world, &mut dice));
    }

    async fn pages_and_cursors_agree_with_the_model(db: TestDb) {
        let (world, mut dice) = start(&db).await;
        for_each_kind!(8, pages(&db, &world, &mut dice));
    }

    async fn groups_agree_with_the_model(db: TestDb) {
        let (world, mut dice) = start(&db).await;
        for_each_kind!(15, groups(&db, &world, &mut dice));
    }

    async fn nested_loads_agree_with_the_model(db: TestDb) {
        let (world, mut dice) = start(&db).await;
        for_each_kind!(10, loads(&db, &world, &mut dice));
    }

    async fn writes_agree_with_the_model(db: TestDb) {
        let (world, mut dice) = start(&db).await;
        for _ in 0..80 {
            writes(&db, &world, &mut dice).await;
        }
    }
}
