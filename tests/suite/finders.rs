//! `#[queries]` traits.

use std::sync::Arc;

use futures_util::TryStreamExt;
use generic_dao::prelude::*;
use generic_dao::{Error, ErrorKind, Result, RowStream, Window};

use crate::support::{TestDb, fails};

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "guests", no_register)]
pub struct Guest {
    #[dao(id)]
    pub id: i64,
    #[dao(column = "full_name")]
    pub name: String,
    pub age: Option<i32>,
    pub r#type: String,
    pub check_in: i32,
    pub bed_and_breakfast: bool,
}

#[derive(Debug, PartialEq, DaoProjection)]
#[dao(entity = Guest)]
struct Badge {
    name: String,
}

#[derive(Debug)]
struct AppError(Error);

impl From<Error> for AppError {
    fn from(error: Error) -> Self {
        Self(error)
    }
}

type Guests = Result<Vec<Guest>>;

#[queries(Guest)]
trait Conditions {
    async fn find_by_age(&self, age: Option<i32>) -> Guests;
    async fn find_by_age_not(&self, age: i32) -> Guests;
    async fn find_by_age_less_than(&self, age: i32) -> Guests;
    async fn find_by_age_less_than_equal(&self, age: i32) -> Guests;
    async fn find_by_age_greater_than(&self, age: i32) -> Guests;
    async fn find_by_age_greater_than_equal(&self, age: i32) -> Guests;
    async fn find_by_age_between(&self, low: i32, high: i32) -> Guests;
    async fn find_by_name_in(&self, names: &[&str]) -> Guests;
    async fn find_by_id_not_in(&self, ids: Vec<i64>) -> Guests;
    async fn find_by_age_is_null(&self) -> Guests;
    async fn find_by_age_is_not_null(&self) -> Guests;
    async fn find_by_name_contains(&self, text: &str) -> Guests;
    async fn find_by_name_starts_with(&self, text: String) -> Guests;
    async fn find_by_name_ends_with(&self, text: &str) -> Guests;
    async fn find_by_name_like(&self, pattern: &str) -> Guests;
    async fn find_by_name_ignore_case(&self, name: &str) -> Guests;
    async fn find_by_name_contains_ignore_case(&self, text: &str) -> Guests;
    async fn find_by_check_in(&self, check_in: i32) -> Guests;
    async fn find_by_check_in_in(&self, days: &[i32]) -> Guests;
    async fn find_by_bed_and_breakfast(&self, bed_and_breakfast: bool) -> Guests;
    async fn find_by_id_or_type_and_age(&self, id: i64, r#type: &str, age: i32) -> Guests;
    #[cfg(any())]
    async fn find_by_nothing(&self) -> Guests;
}

#[queries(Guest)]
trait Answers {
    async fn find_by_type(&self, r#type: &str) -> Result<Option<Guest>>;
    async fn find_by_name(&self, name: &str) -> Result<Guest, AppError>;
    async fn find_first_by_type_order_by_age_desc(&self, r#type: &str) -> Result<Option<Badge>>;
    async fn find_first3_order_by_type_desc_and_name(&self) -> Guests;
    async fn find_all_order_by_type(&self, sort: &Sort<Guest>) -> Guests;
    async fn find_by_id_greater_than(
        &self,
        id: i64,
        sort: Sort<Guest>,
        page: PageRequest,
    ) -> Result<Page<Badge>>;
    async fn find_by_id_not(
        &self,
        id: i64,
        size: u64,
        cursor: Option<&Cursor>,
    ) -> Result<Window<Guest>>;
    fn find_all_by_type(&self, r#type: &str) -> RowStream<Guest>;
    async fn count_by_type(&self, r#type: &str) -> Result<u64>;
    async fn exists_by_name(&self, name: &str) -> Result<bool>;
    async fn delete_by_type(&self, r#type: &str) -> Result<u64>;
    async fn delete_all(&self) -> Result<u64>;
}

const OLDEST: &str = "SELECT max(age) FROM guests WHERE type = :type";

#[queries(Guest)]
trait Statements {
    #[sql("SELECT * FROM guests WHERE :age IS NULL OR age > :age /* :not */ ORDER BY id")]
    async fn older_than(&self, age: Option<i32>) -> Guests;
    #[sql("SELECT full_name FROM guests WHERE id IN (:ids)")]
    async fn badge(&self, ids: &[i64]) -> Result<Option<Badge>>;
    #[sql("SELECT id FROM guests ORDER BY id DESC")]
    async fn ids(&self) -> Result<Vec<i64>>;
    #[sql("SELECT type, count(*) FROM guests GROUP BY type ORDER BY type")]
    fn types(&self) -> RowStream<(String, u64)>;
    #[sql(OLDEST)]
    async fn oldest(&self, r#type: &str) -> Result<Option<i32>>;
    #[sql("SELECT count(*) FROM guests WHERE age > :age")]
    async fn number_above(&self, age: i64) -> Result<u64>;
    #[sql("UPDATE guests SET age = age + :years WHERE age IS NOT NULL")]
    async fn age_all(&self, years: i32) -> Result<u64>;
    #[sql("DELETE FROM guests WHERE id = :id RETURNING check_in")]
    async fn check_out(&self, id: i64) -> Result<u64>;
    #[sql("CALL check_out(:id)")]
    async fn check_out_by_procedure(&self, id: i64) -> Result<u64>;
    #[sql("DELETE FROM guests")]
    async fn clear(&self) -> Result<(), AppError>;
}

#[queries(Guest)]
trait Desk {
    async fn find_by_name_or_type(&self, name: &str, r#type: &str) -> Guests;
    fn find_all(&self) -> RowStream<Guest>;

    async fn knows(&self, word: &str) -> Result<bool> {
        Ok(!self.find_by_name_or_type(word, word).await?.is_empty())
    }
}

struct FakeDesk(Vec<Guest>);

#[queries]
impl Desk for FakeDesk {
    async fn find_by_name_or_type(&self, name: &str, _: &str) -> Guests {
        if name.is_empty() {
            return Err(Error::new(ErrorKind::Input, "no name"));
        }
        tokio::task::yield_now().await;
        Ok(self.0.iter().filter(|guest| guest.name == name).cloned().collect())
    }

    fn find_all(&self) -> RowStream<Guest> {
        self.0.clone().into()
    }
}

#[derive(Debug, GenericDao)]
#[dao(table = "guests", no_register)]
struct Booking {
    #[dao(id)]
    id: i64,
    #[dao(column = "bed_and_breakfast")]
    breakfast: bool,
}

#[queries(Booking)]
trait Flags {
    async fn count_by_breakfast_is_true(&self) -> Result<u64>;
    async fn count_by_breakfast_is_false(&self) -> Result<u64>;
}

pub async fn guests(db: &TestDb) -> Dao<Guest> {
    db.run(
        "CREATE TABLE guests (id INTEGER PRIMARY KEY, full_name {text}, age INTEGER, type {text},
             check_in INTEGER, bed_and_breakfast BOOLEAN);
         INSERT INTO guests VALUES (1, 'Ada', 36, 'day', 5, TRUE), (2, 'Bo', NULL, 'day', 6, FALSE),
             (3, 'Cy%', 20, 'night', 6, FALSE), (4, 'Adam', 70, 'week', 7, FALSE)",
    )
    .await;
    db.dao()
}

pub fn ids(guests: Result<Vec<Guest>>) -> Vec<i64> {
    guests.unwrap().iter().map(|guest| guest.id).collect()
}

fn badge(name: &str) -> Badge {
    Badge { name: name.to_owned() }
}

on_all! {
    async fn each_suffix_is_its_operator(db: TestDb) {
        let dao = guests(&db).await;
        assert_eq!(ids(dao.find_by_age(Some(36)).await), [1]);
        assert_eq!(ids(dao.find_by_age(None).await), [2]);
        assert_eq!(ids(dao.find_by_age_not(36).await), [2, 3, 4]);
        assert_eq!(ids(dao.find_by_age_less_than(36).await), [3]);
        assert_eq!(ids(dao.find_by_age_less_than_equal(36).await), [1, 3]);
        assert_eq!(ids(dao.find_by_age_greater_than(36).await), [4]);
        assert_eq!(ids(dao.find_by_age_greater_than_equal(36).await), [1, 4]);
        assert_eq!(ids(dao.find_by_age_between(20, 36).await), [1, 3]);
        assert_eq!(ids(dao.find_by_name_in(&["Bo", "Adam"]).await), [2, 4]);
        assert_eq!(ids(dao.find_by_id_not_in(vec![1, 4]).await), [2, 3]);
        assert_eq!(ids(dao.find_by_age_is_null().await), [2]);
        assert_eq!(ids(dao.find_by_age_is_not_null().await), [1, 3, 4]);
        assert_eq!(ids(dao.find_by_name_contains("%").await), [3]);
        assert_eq!(ids(dao.find_by_name_starts_with("Ada".into()).await), [1, 4]);
        assert_eq!(ids(dao.find_by_name_ends_with("a").await), [1]);
        assert_eq!(ids(dao.find_by_name_like("___").await), [1, 3]);
        assert_eq!(ids(dao.find_by_name_ignore_case("ADA").await), [1]);
        assert_eq!(ids(dao.find_by_name_contains_ignore_case("DA").await), [1, 4]);
        assert_eq!(ids(dao.find_by_check_in(6).await), [2, 3]);
        assert_eq!(ids(dao.find_by_check_in_in(&[5, 7]).await), [1, 4]);
        assert_eq!(ids(dao.find_by_bed_and_breakfast(true).await), [1]);
        assert_eq!(ids(dao.find_by_id_or_type_and_age(4, "day", 36).await), [1, 4]);
        assert_eq!(db.dao::<Booking>().count_by_breakfast_is_true().await.unwrap(), 1);
        assert_eq!(db.dao::<Booking>().count_by_breakfast_is_false().await.unwrap(), 3);
    }

    async fn the_return_type_decides_what_is_read(db: TestDb) {
        let dao = guests(&db).await;
        assert_eq!(dao.find_by_type("night").await.unwrap().unwrap().id, 3);
        assert_eq!(dao.find_by_type("year").await.unwrap(), None);
        fails(dao.find_by_type("day").await, ErrorKind::TooManyRows, &["Guest"]);
        assert_eq!(dao.find_by_name("Bo").await.unwrap().id, 2);
        assert_eq!(dao.find_by_name("Di").await.unwrap_err().0.kind(), ErrorKind::NotFound);
        assert_eq!(dao.find_first_by_type_order_by_age_desc("day").await.unwrap(), Some(badge("Ada")));
        assert_eq!(ids(dao.find_first3_order_by_type_desc_and_name().await), [4, 3, 1]);
        assert_eq!(ids(dao.find_all_order_by_type(&Guest::NAME.desc()).await), [2, 1, 3, 4]);
        assert_eq!(ids(dao.find_all_by_type("day").try_collect().await), [1, 2]);

        let page = dao.find_by_id_greater_than(1, Guest::NAME.asc(), PageRequest::new(2, 2)).await.unwrap();
        assert_eq!((page.items, page.total_items), (vec![badge("Cy%")], 3));
        let window = dao.find_by_id_not(2, 2, None).await.unwrap();
        assert_eq!(ids(Ok(window.items)), [1, 3]);
        assert_eq!(ids(dao.find_by_id_not(2, 2, window.next.as_ref()).await.map(|next| next.items)), [4]);

        assert_eq!(dao.count_by_type("day").await.unwrap(), 2);
        assert!(dao.exists_by_name("Bo").await.unwrap());
        assert_eq!(dao.delete_by_type("week").await.unwrap(), 1);
        assert!(!dao.exists_by_name("Adam").await.unwrap());
        assert_eq!(dao.delete_all().await.unwrap(), 3);
    }

    async fn sql_methods_read_and_write(db: TestDb) {
        let dao = guests(&db).await;
        assert_eq!(ids(dao.older_than(Some(20)).await), [1, 4]);
        assert_eq!(ids(dao.older_than(None).await), [1, 2, 3, 4]);
        assert_eq!(dao.badge(&[2, 9]).await.unwrap(), Some(badge("Bo")));
        assert_eq!(dao.badge(&[]).await.unwrap(), None);
        fails(dao.badge(&[1, 2]).await, ErrorKind::TooManyRows, &[]);
        assert_eq!(dao.ids().await.unwrap(), [4, 3, 2, 1]);
        assert_eq!(dao.types().try_next().await.unwrap(), Some(("day".to_owned(), 2)));
        assert_eq!((dao.oldest("day").await.unwrap(), dao.oldest("year").await.unwrap()), (Some(36), None));
        assert_eq!(dao.age_all(10).await.unwrap(), 3);
        assert_eq!(dao.number_above(40).await.unwrap(), 2);
        if db.is_mysql() {
            db.run("CREATE PROCEDURE check_out(guest BIGINT) BEGIN
                        SELECT check_in FROM guests WHERE id = guest; DELETE FROM guests WHERE id = guest;
                    END").await;
            assert_eq!(dao.check_out_by_procedure(4).await.unwrap(), 7);
        } else {
            assert_eq!(dao.check_out(4).await.unwrap(), 7);
        }
        assert_eq!(dao.count().await.unwrap(), 3);
        dao.clear().await.unwrap();
        assert_eq!(dao.count().await.unwrap(), 0);
    }

    async fn a_dao_and_a_fake_are_the_same_dyn(db: TestDb) {
        let dao = guests(&db).await;
        let fake: Arc<dyn Desk> = Arc::new(FakeDesk(dao.all().await.unwrap()));
        fails(fake.knows("").await, ErrorKind::Input, &["no name"]);
        for desk in [Arc::new(dao), fake] {
            assert_eq!(ids(desk.find_all().try_collect().await), [1, 2, 3, 4]);
            let asked = tokio::spawn(async move {
                let name = String::from("Bo");
                (desk.knows(&name).await.unwrap(), desk.knows("Di").await.unwrap())
            });
            assert_eq!(asked.await.unwrap(), (true, false));
        }
    }
}
