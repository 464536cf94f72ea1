//! Random filters and orders against a plain Rust model.

use std::cmp::Ordering;

use chrono::{NaiveDate, NaiveDateTime, TimeDelta};
use generic_dao::prelude::*;
use generic_dao::{Column, Operand};
use proptest::collection::vec;
use proptest::option::weighted;
use proptest::prelude::*;
use proptest::sample::select;
use rust_decimal::Decimal;

use super::scrolled;
use crate::support::{TestDb, seeded};

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "items", no_register)]
struct Item {
    #[dao(id)]
    id: i64,
    size: i32,
    rank: Option<i32>,
    label: Option<String>,
    price: Option<Decimal>,
    seen: Option<NaiveDateTime>,
}

const LETTERS: [char; 20] = [
    'a', 'A', 'b', 'é', 'É', 'e', 'ж', 'Ж', '😀', '%', '_', '\\', '!', '*', '?', '[', ']', '\'',
    ' ', '\n',
];

fn text() -> impl Strategy<Value = String> + Clone {
    let letter = prop_oneof![select(&LETTERS[..5]), select(&LETTERS[..])];
    vec(letter, 0..3).prop_map(String::from_iter)
}

fn price() -> impl Strategy<Value = Decimal> + Clone {
    let prices = &[
        "-10",
        "-9.5",
        "0",
        "0.1",
        "0.10",
        "9",
        "10",
        "12345678901234567.1",
        "12345678901234567.2",
    ];
    select(&prices[..]).prop_map(|price| price.parse().unwrap())
}

fn moment() -> impl Strategy<Value = NaiveDateTime> + Clone {
    let start = NaiveDate::from_ymd_opt(2024, 2, 27).unwrap().and_hms_opt(0, 0, 0).unwrap();
    (0..8_i64, 0..2_i64).prop_map(move |(n, micros)| {
        start + TimeDelta::hours(n * 36) + TimeDelta::microseconds(micros)
    })
}

fn item() -> impl Strategy<Value = Item> {
    (
        0..3,
        weighted(0.7, -2..3),
        weighted(0.85, text()),
        weighted(0.7, price()),
        weighted(0.7, moment()),
    )
        .prop_map(|(size, rank, label, price, seen)| Item {
            id: 0,
            size,
            rank,
            label,
            price,
            seen,
        })
}

/// A filter, what it means in Rust, and how to show it.
#[derive(Clone)]
struct Case {
    filter: Filter<Item>,
    holds: std::sync::Arc<dyn Fn(&Item) -> bool + Send + Sync>,
    shown: String,
}

impl std::fmt::Debug for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.shown)
    }
}

fn case(
    filter: Filter<Item>,
    shown: String,
    holds: impl Fn(&Item) -> bool + Send + Sync + 'static,
) -> Case {
    Case { filter, holds: std::sync::Arc::new(holds), shown }
}

fn comparisons<V>(
    column: Column<Item, Option<V>>,
    field: fn(&Item) -> &Option<V>,
    value: impl Strategy<Value = V> + Clone + 'static,
) -> BoxedStrategy<Case>
where
    V: Ord + Clone + std::fmt::Debug + Send + Sync + 'static,
    for<'a> &'a Option<V>: Operand<Option<V>>,
{
    let value = weighted(0.85, value);
    let build = move |(op, a, b, list): (u8, Option<V>, Option<V>, Vec<Option<V>>)| {
        let shown = format!("{column:?} op{op} {a:?} {b:?} {list:?}");
        let filter = match op {
            0 => column.eq(&a),
            1 => column.ne(&a),
            2 => column.lt(&a),
            3 => column.le(&a),
            4 => column.gt(&a),
            5 => column.ge(&a),
            6 => column.between(&a, &b),
            7 => column.is_in(&list),
            8 => column.not_in(&list),
            9 => column.is_null(),
            _ => column.is_not_null(),
        };
        case(filter, shown, move |item| {
            let x = field(item);
            let is = |other: &Option<V>, test: fn(Ordering) -> bool| {
                x.is_some() && other.is_some() && test(x.cmp(other))
            };
            match op {
                0 => *x == a,
                1 => *x != a,
                2 => is(&a, Ordering::is_lt),
                3 => is(&a, Ordering::is_le),
                4 => is(&a, Ordering::is_gt),
                5 => is(&a, Ordering::is_ge),
                6 => is(&a, Ordering::is_ge) && is(&b, Ordering::is_le),
                7 => list.contains(x),
                8 => !list.contains(x),
                9 => x.is_none(),
                _ => x.is_some(),
            }
        })
    };
    (0..11_u8, value.clone(), value.clone(), vec(value, 0..4)).prop_map(build).boxed()
}

fn like(pattern: &[char], text: &[char]) -> bool {
    match (pattern, text) {
        ([], _) => text.is_empty(),
        (['%', rest @ ..], _) => (0..=text.len()).any(|skip| like(rest, &text[skip..])),
        (['_', rest @ ..], [_, text @ ..]) => like(rest, text),
        (['\\', letter, rest @ ..] | [letter, rest @ ..], [first, text @ ..]) => {
            let escaped = pattern[0] == '\\';
            letter == first && like(if escaped { &pattern[2..] } else { rest }, text)
        }
        _ => false,
    }
}

fn text_operators() -> impl Strategy<Value = Case> {
    let pieces = &["%", "%", "_", "a", "A", "é", "\\%", "\\_", "\\\\", "*", "[", "!"];
    (0..6_u8, text(), vec(select(&pieces[..]), 0..4)).prop_map(|(op, text, pattern)| {
        let (label, pattern) = (Item::LABEL, pattern.concat());
        let filter = match op {
            0 => label.contains(&text),
            1 => label.starts_with(&text),
            2 => label.ends_with(&text),
            3 => label.eq_ignore_case(&text),
            4 => label.contains_ignore_case(&text),
            _ => label.like(&pattern),
        };
        case(filter, format!("text op{op} {text:?} {pattern:?}"), move |item| {
            item.label.as_ref().is_some_and(|label| match op {
                0 => label.contains(&text),
                1 => label.starts_with(&text),
                2 => label.ends_with(&text),
                3 => label.to_lowercase() == text.to_lowercase(),
                4 => label.to_lowercase().contains(&text.to_lowercase()),
                _ => like(&Vec::from_iter(pattern.chars()), &Vec::from_iter(label.chars())),
            })
        })
    })
}

fn leaves() -> impl Strategy<Value = Case> {
    prop_oneof![
        1 => comparisons(Item::RANK, |item| &item.rank, -2..3),
        1 => comparisons(Item::LABEL, |item| &item.label, text()),
        1 => comparisons(Item::PRICE, |item| &item.price, price()),
        1 => comparisons(Item::SEEN, |item| &item.seen, moment()),
        3 => text_operators(),
    ]
}

fn filters() -> impl Strategy<Value = Case> {
    leaves().prop_recursive(4, 12, 2, |inner| {
        (0..3, inner.clone(), inner).prop_map(|(op, a, b)| {
            let (left, right) = (a.holds, b.holds);
            match op {
                0 => case(!a.filter, format!("!({})", a.shown), move |item| !left(item)),
                1 => case(
                    a.filter.and(b.filter),
                    format!("({} & {})", a.shown, b.shown),
                    move |item| left(item) && right(item),
                ),
                _ => case(
                    a.filter.or(b.filter),
                    format!("({} | {})", a.shown, b.shown),
                    move |item| left(item) || right(item),
                ),
            }
        })
    })
}

const SORTABLE: [&str; 5] = ["size", "rank", "label", "price", "seen"];

fn orders() -> impl Strategy<Value = Vec<(&'static str, bool)>> {
    let fields = proptest::sample::subsequence(&SORTABLE[..], 0..4).prop_shuffle();
    (fields, vec(any::<bool>(), 3))
        .prop_map(|(fields, down)| fields.into_iter().zip(down).collect())
}

fn sort(order: &[(&str, bool)]) -> Sort<Item> {
    let terms =
        order.iter().map(|(field, down)| format!("{}{field}", if *down { "-" } else { "" }));
    Sort::parse(&Vec::from_iter(terms).join(","), &SORTABLE).unwrap()
}

fn sorted<'a>(items: impl Iterator<Item = &'a Item>, order: &[(&str, bool)]) -> Vec<i64> {
    let by_key = ("id", order.last().is_some_and(|term| term.1));
    let mut items: Vec<_> = items.collect();
    items.sort_by(|a, b| {
        order.iter().chain([&by_key]).fold(Ordering::Equal, |so_far, &(field, down)| {
            let next = match field {
                "size" => a.size.cmp(&b.size),
                "rank" => a.rank.cmp(&b.rank),
                "label" => a.label.cmp(&b.label),
                "price" => a.price.cmp(&b.price),
                "seen" => a.seen.cmp(&b.seen),
                _ => a.id.cmp(&b.id),
            };
            so_far.then(if down { next.reverse() } else { next })
        })
    });
    items.iter().map(|item| item.id).collect()
}

/// The stored items, and as many that are not stored.
async fn stock(db: &TestDb, count: usize) -> (Dao<Item>, Vec<Item>, Vec<Item>) {
    let price = db.pick("TEXT", "NUMERIC", "DECIMAL(30, 4)");
    db.run(&format!(
        r#"CREATE TABLE items (id INTEGER PRIMARY KEY, size INTEGER NOT NULL, "rank" INTEGER,
             label {{text}}, price {price}, seen {{timestamp}});
           CREATE INDEX by_seen ON items (seen); CREATE INDEX by_label ON items (label)"#
    ))
    .await;
    let items = seeded(2 * count, item()).into_iter().zip(1..);
    let items = items.map(|(item, id)| Item { id, ..item });
    let (stored, spare): (Vec<_>, Vec<_>) = items.partition(|item| item.id % 2 == 0);
    db.dao::<Item>().insert_many(&stored).await.unwrap();
    (db.dao(), stored, spare)
}

on_all! {
    async fn filters_and_orders_agree_with_the_model(db: TestDb) {
        let (dao, items, _) = stock(&db, 150).await;
        let mut selective = 0;
        for (case, order, skip, take) in seeded(700, (filters(), orders(), 0..9_usize, 0..20_usize)) {
            let query = dao.filter(&case.filter).order_by(sort(&order)).select(Item::ID);
            let expected = sorted(items.iter().filter(|item| (case.holds)(item)), &order);
            assert_eq!(query.all().await.unwrap(), expected, "{case:?} by {order:?}");
            let others = dao.filter(!case.filter.clone()).count().await.unwrap();
            assert_eq!(others as usize, items.len() - expected.len(), "not {case:?}");
            let part = query.offset(skip as u64).limit(take as u64).all().await.unwrap();
            assert!(part.iter().eq(expected.iter().skip(skip).take(take)), "{case:?} by {order:?}");
            selective += usize::from(!expected.is_empty() && others > 0);
        }
        assert!(selective > 400, "only {selective} filters told rows apart");
    }

    async fn each_operator_agrees_with_the_model(db: TestDb) {
        let (dao, items, _) = stock(&db, 300).await;
        let inline = db.connect(Db::builder().inline_reads(true)).await.dao::<Item>();
        for case in seeded(900, leaves()) {
            let expected = sorted(items.iter().filter(|item| (case.holds)(item)), &[]);
            if db.backend() == generic_dao::Backend::Sqlite {
                assert_eq!(inline.filter(&case.filter).select(Item::ID).all().await.unwrap(), expected, "{case:?}");
            }
            assert_eq!(dao.filter(&case.filter).select(Item::ID).all().await.unwrap(), expected, "{case:?}");
        }
    }

    async fn scrolling_agrees_with_the_model(db: TestDb) {
        let (dao, items, _) = stock(&db, 50).await;
        for (case, order, size) in seeded(60, (filters(), orders(), 1..9_u64)) {
            let query = dao.filter(&case.filter).order_by(sort(&order)).select(Item::ID);
            let expected = sorted(items.iter().filter(|item| (case.holds)(item)), &order);
            assert_eq!(scrolled(&query, size).await, expected, "{case:?} by {order:?}");
        }
    }

    async fn scrolling_visits_each_row_once_while_others_come_and_go(db: TestDb) {
        let (dao, stable, spare) = stock(&db, 40).await;
        let all = [stable.clone(), spare.clone()].concat();
        let mut toggled = seeded(4000, select(spare)).into_iter();
        for order in seeded(8, orders()) {
            let query = dao.query().order_by(sort(&order)).select(Item::ID);
            let mut window = query.scroll(5, None).await.unwrap();
            for forward in [true, false] {
                let mut seen = window.items.clone();
                while let Some(cursor) = if forward { window.next.clone() } else { window.previous.clone() } {
                    // The rows at the window's edges are those that its cursors were made from.
                    for edge in window.items.first().into_iter().chain(window.items.last()) {
                        if edge % 2 == 1 {
                            dao.delete(edge).await.unwrap();
                        }
                    }
                    for item in toggled.by_ref().take(3) {
                        if !dao.delete(item.id).await.unwrap() {
                            dao.insert(&item).await.unwrap();
                        }
                    }
                    window = query.scroll(5, Some(&cursor)).await.unwrap();
                    let at = if forward { seen.len() } else { 0 };
                    seen.splice(at..at, window.items.iter().copied());
                }
                let in_order = sorted(all.iter().filter(|item| seen.contains(&item.id)), &order);
                assert_eq!(seen, in_order, "by {order:?}");
                assert!(stable.iter().all(|item| seen.contains(&item.id)), "by {order:?}");
            }
        }
    }
}
