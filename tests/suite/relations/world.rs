//! People who pay and follow each other, and what their relations mean in plain Rust.

use chrono::{DateTime, NaiveDate, NaiveDateTime, TimeDelta, Utc};
use generic_dao::prelude::*;
use rust_decimal::Decimal;

use crate::support::{TestDb, seeded};

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "people", no_register, one(badge = Badge), many(reports = Person))]
#[dao(many(sent = Payment, by = payer_id), many(received = Payment, by = payee_id))]
#[dao(many(followers = Person, through = Follow, by = followed_id, to = follower_id))]
pub struct Person {
    #[dao(id)]
    pub id: i64,
    pub name: String,
    #[dao(references = Person, relation = boss)]
    pub boss_id: Option<i64>,
    pub number: Option<i64>,
    #[dao(precision = 10, scale = 2)]
    pub amount: Option<Decimal>,
    pub text: Option<String>,
    pub at: Option<NaiveDateTime>,
    #[dao(deleted_at)]
    pub deleted_at: Option<DateTime<Utc>>,
}

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "payments", no_register)]
pub struct Payment {
    #[dao(id)]
    pub id: i64,
    #[dao(references = Person, relation = payer)]
    pub payer_id: i64,
    #[dao(references = Person, relation = payee)]
    pub payee_id: Option<i64>,
    pub number: Option<i64>,
    #[dao(precision = 24, scale = 2)]
    pub amount: Option<Decimal>,
    pub text: Option<String>,
    pub at: Option<NaiveDateTime>,
    #[dao(deleted_at)]
    pub deleted_at: Option<DateTime<Utc>>,
}

/// A person has one at most, beside any that are deleted.
#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "badges", no_register)]
pub struct Badge {
    #[dao(id)]
    pub id: i64,
    #[dao(references = Person)]
    pub person_id: i64,
    pub level: i64,
    #[dao(deleted_at)]
    pub deleted_at: Option<DateTime<Utc>>,
}

/// A pair can come more than once.
#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "follows", no_register)]
pub struct Follow {
    #[dao(id)]
    pub id: i64,
    #[dao(references = Person)]
    pub follower_id: i64,
    #[dao(references = Person)]
    pub followed_id: i64,
    #[dao(deleted_at)]
    pub deleted_at: Option<DateTime<Utc>>,
}

/// The same choices in every run.
pub struct Dice(std::iter::Cycle<std::vec::IntoIter<u32>>);

impl Dice {
    pub fn new() -> Self {
        Self(seeded(50_021, proptest::prelude::any::<u32>()).into_iter().cycle())
    }

    pub fn below(&mut self, end: usize) -> usize {
        self.0.next().unwrap() as usize % end
    }

    pub fn one_of<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    /// `None` one time in four.
    pub fn maybe<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> Option<T> {
        (self.below(4) > 0).then(|| make(self))
    }

    pub fn number(&mut self) -> i64 {
        self.one_of(&[-7, -1, 0, 1, 2, 3, 3])
    }

    pub fn amount(&mut self) -> Decimal {
        Decimal::new(self.one_of(&[-950, -10, 0, 10, 20, 30, 300, 1001]), 2)
    }

    pub fn text(&mut self) -> String {
        (0..self.below(3)).map(|_| self.one_of(&['a', 'a', 'A', 'é', '😀', '%', ' '])).collect()
    }

    /// Around a new year whose first week begins in the old one.
    pub fn moment(&mut self) -> NaiveDateTime {
        let start = NaiveDate::from_ymd_opt(2024, 12, 28).unwrap().and_hms_opt(0, 0, 0).unwrap();
        let hours = self.one_of(&[0, 47, 48, 49, 95, 96, 24 * 40]);
        start + TimeDelta::hours(hours) - TimeDelta::microseconds(self.one_of(&[0, 0, 1]))
    }

    fn deletion(&mut self) -> Option<DateTime<Utc>> {
        (self.below(6) == 0).then_some(DateTime::UNIX_EPOCH)
    }
}

pub struct World {
    pub people: Vec<Person>,
    pub payments: Vec<Payment>,
    pub badges: Vec<Badge>,
    pub follows: Vec<Follow>,
}

const PEOPLE: usize = 24;

impl World {
    pub async fn stored(db: &TestDb, dice: &mut Dice) -> Self {
        let mut world = Self::new(dice);
        registry!(db; Person, Payment, Badge, Follow).create_tables().await.unwrap();
        macro_rules! store {
            ($($entity:ident: $rows:expr),*) => {$(
                let dao = db.dao::<$entity>();
                dao.upsert_many(&$rows).await.unwrap();
                let deleted = $rows.iter().filter(|row| row.deleted_at.is_some()).map(|row| row.id);
                dao.filter($entity::ID.is_in(deleted)).delete().await.unwrap();
                // Only the time of a deletion is the library's choice.
                for (row, stored) in $rows.iter_mut().zip(dao.with_deleted().all().await.unwrap()) {
                    row.deleted_at = row.deleted_at.and(stored.deleted_at);
                    assert_eq!(*row, stored);
                }
                assert!($rows.iter().any(|row| row.deleted_at.is_some()));
            )*};
        }
        store!(Person: world.people, Payment: world.payments, Badge: world.badges, Follow: world.follows);
        world
    }

    fn new(dice: &mut Dice) -> Self {
        let someone = |dice: &mut Dice, among: usize| 1 + dice.below(among) as i64;
        let people = (1..=PEOPLE).map(|id| Person {
            id: id as i64,
            name: dice.text(),
            boss_id: dice.maybe(|dice| someone(dice, id.min(9))),
            number: dice.maybe(Dice::number),
            amount: dice.maybe(Dice::amount),
            text: dice.maybe(Dice::text),
            at: dice.maybe(Dice::moment),
            deleted_at: dice.deletion(),
        });
        let people = people.collect();
        let payments = (1..=50).map(|id| Payment {
            id,
            payer_id: someone(dice, PEOPLE - 4),
            payee_id: dice.maybe(|dice| someone(dice, PEOPLE)),
            number: dice.maybe(Dice::number),
            amount: dice.maybe(Dice::amount),
            text: dice.maybe(Dice::text),
            at: dice.maybe(Dice::moment),
            deleted_at: dice.deletion(),
        });
        let payments = payments.collect();
        let badges = (1..=24).map(|id| Badge {
            id,
            person_id: 1 + id % 16,
            level: dice.number(),
            deleted_at: if id > 16 { Some(DateTime::UNIX_EPOCH) } else { dice.deletion() },
        });
        let badges = badges.collect();
        let follows = (1..=70).map(|id| Follow {
            id,
            follower_id: someone(dice, 10),
            followed_id: someone(dice, PEOPLE - 6),
            deleted_at: dice.deletion(),
        });
        Self { people, payments, badges, follows: follows.collect() }
    }

    pub fn live_people(&self) -> impl Iterator<Item = &Person> {
        self.people.iter().filter(|person| person.deleted_at.is_none())
    }

    pub fn live_payments(&self) -> impl Iterator<Item = &Payment> {
        self.payments.iter().filter(|payment| payment.deleted_at.is_none())
    }

    pub fn boss(&self, of: &Person) -> Option<&Person> {
        self.live_people().find(|person| Some(person.id) == of.boss_id)
    }

    /// A required parent is found even if it is deleted.
    pub fn payer(&self, of: &Payment) -> Option<&Person> {
        self.people.iter().find(|person| person.id == of.payer_id)
    }

    pub fn payee(&self, of: &Payment) -> Option<&Person> {
        self.live_people().find(|person| Some(person.id) == of.payee_id)
    }

    pub fn badge(&self, of: &Person) -> Option<&Badge> {
        self.badges.iter().find(|badge| badge.person_id == of.id && badge.deleted_at.is_none())
    }

    pub fn reports(&self, of: &Person) -> Vec<&Person> {
        self.live_people().filter(|person| person.boss_id == Some(of.id)).collect()
    }

    pub fn sent(&self, of: &Person) -> Vec<&Payment> {
        self.live_payments().filter(|payment| payment.payer_id == of.id).collect()
    }

    pub fn received(&self, of: &Person) -> Vec<&Payment> {
        self.live_payments().filter(|payment| payment.payee_id == Some(of.id)).collect()
    }

    pub fn followers(&self, of: &Person) -> Vec<&Person> {
        let links =
            self.follows.iter().filter(|it| it.followed_id == of.id && it.deleted_at.is_none());
        self.live_people()
            .filter(|person| links.clone().any(|it| it.follower_id == person.id))
            .collect()
    }
}
