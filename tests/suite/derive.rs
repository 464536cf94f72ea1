//! What the derives make of awkward but valid input. Their errors are in `tests/ui`.

mod attributes;
mod values;

use generic_dao::prelude::*;
use strict_models::{AuthorId, Binding, Book, Shelf};

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "keywords")]
pub(crate) struct Keywords {
    #[dao(id)]
    row: i32,
    r#type: String,
    count: i32,
    table: String,
    value: i32,
    def: i32,
}

#[allow(dead_code, non_camel_case_types, non_snake_case, non_upper_case_globals, unused_macros)]
mod shadowed {
    struct Result;
    struct Option;
    struct String;
    struct Ok;
    struct Err;
    struct Some;
    struct None;
    struct usize;
    struct i32;
    trait Clone {}
    trait Default {}
    mod core {}
    mod std {}
    mod generic_dao {}
    const row: u8 = 0;
    const column: u8 = 0;
    const value: u8 = 0;
    macro_rules! assert {
        () => {};
    }
    macro_rules! line {
        () => {};
    }

    #[derive(Debug, PartialEq, ::generic_dao::DaoValue)]
    pub struct Label(pub ::std::string::String);

    #[derive(Debug, PartialEq, ::generic_dao::DaoValue)]
    pub enum Named {
        Ok,
        Err,
    }

    #[derive(Debug, PartialEq, ::generic_dao::DaoValue)]
    #[dao(repr = "int")]
    pub enum Numbered {
        None,
        Some,
    }

    #[derive(Debug, PartialEq, ::generic_dao::GenericDao)]
    #[dao(table = "shadowed")]
    pub struct Shadowed {
        #[dao(id, generated)]
        pub id: i64,
        #[dao(len = 10)]
        pub label: Label,
        pub named: Named,
        pub numbered: ::std::option::Option<Numbered>,
        #[dao(skip)]
        pub cache: u8,
    }
}

on_all! {
    async fn fields_may_be_named_like_keywords(db: TestDb) {
        db.run(
            r#"CREATE TABLE keywords ("row" INTEGER, "type" {text}, "count" INTEGER,
                                      "table" {text}, "value" INTEGER, def INTEGER);
               INSERT INTO keywords VALUES (1, 'a', 2, 'b', 3, 4)"#,
        )
        .await;
        let expected =
            Keywords { row: 1, r#type: "a".into(), count: 2, table: "b".into(), value: 3, def: 4 };
        assert_eq!(db.dao::<Keywords>().get(1).await.unwrap(), expected);
        assert_eq!(Keywords::TYPE.name(), "type");
    }

    async fn standard_names_may_be_shadowed(db: TestDb) {
        use shadowed::{Label, Named, Numbered, Shadowed};
        db.run(
            "CREATE TABLE shadowed (id INTEGER, label {text}, named {text}, numbered INTEGER);
             INSERT INTO shadowed VALUES (1, 'a', 'Err', 1)",
        )
        .await;
        let (label, numbered) = (Label("a".into()), Some(Numbered::Some));
        let expected = Shadowed { id: 1, label, named: Named::Err, numbered, cache: 0 };
        assert_eq!(db.dao::<Shadowed>().all().await.unwrap(), [expected]);
    }

    async fn two_hundred_fields_are_read_in_order(db: TestDb) {
        macro_rules! wide {
            ($($field:ident)*) => {{
                #[derive(GenericDao)]
                #[dao(table = "wide", order_column = "a0", no_register)]
                struct Wide { $($field: i32),* }

                ([$(stringify!($field)),*], |row: Wide| [$(row.$field),*])
            }};
        }
        let (names, values) = wide!(
            a0 a1 a2 a3 a4 a5 a6 a7 a8 a9 a10 a11 a12 a13 a14 a15 a16 a17 a18 a19
            b0 b1 b2 b3 b4 b5 b6 b7 b8 b9 b10 b11 b12 b13 b14 b15 b16 b17 b18 b19
            c0 c1 c2 c3 c4 c5 c6 c7 c8 c9 c10 c11 c12 c13 c14 c15 c16 c17 c18 c19
            d0 d1 d2 d3 d4 d5 d6 d7 d8 d9 d10 d11 d12 d13 d14 d15 d16 d17 d18 d19
            e0 e1 e2 e3 e4 e5 e6 e7 e8 e9 e10 e11 e12 e13 e14 e15 e16 e17 e18 e19
            f0 f1 f2 f3 f4 f5 f6 f7 f8 f9 f10 f11 f12 f13 f14 f15 f16 f17 f18 f19
            g0 g1 g2 g3 g4 g5 g6 g7 g8 g9 g10 g11 g12 g13 g14 g15 g16 g17 g18 g19
            h0 h1 h2 h3 h4 h5 h6 h7 h8 h9 h10 h11 h12 h13 h14 h15 h16 h17 h18 h19
            i0 i1 i2 i3 i4 i5 i6 i7 i8 i9 i10 i11 i12 i13 i14 i15 i16 i17 i18 i19
            j0 j1 j2 j3 j4 j5 j6 j7 j8 j9 j10 j11 j12 j13 j14 j15 j16 j17 j18 j19
        );
        let numbers: Vec<i32> = (0..200).collect();
        db.run(&format!(
            "CREATE TABLE wide ({} INTEGER); INSERT INTO wide VALUES ({})",
            names.join(" INTEGER, "),
            numbers.iter().map(i32::to_string).collect::<Vec<_>>().join(", "),
        ))
        .await;
        let row = db.dao().all().await.unwrap().remove(0);
        assert_eq!(values(row), *numbers);
    }

    async fn entities_of_another_crate_are_found_and_read(db: TestDb) {
        db.run(
            "CREATE TABLE books (isbn {text}, author INTEGER, binding {text}, shelf INTEGER);
             INSERT INTO books VALUES ('1', 7, 'paperback', NULL), ('2', 7, 'hard_cover', 200)",
        )
        .await;
        let registry = Registry::in_module(&db, "strict_models").unwrap();
        assert_eq!(registry.names(), ["author", "book", "loan"]);
        let book =
            |isbn: &str, binding, shelf| Book { isbn: isbn.into(), author: AuthorId(7), binding, shelf };
        let expected =
            [book("2", Binding::HardCover, Some(Shelf::High)), book("1", Binding::Paperback, None)];
        assert_eq!(registry.dao::<Book>().all().await.unwrap(), expected);
    }
}

#[test]
fn structs_inside_functions_register_unless_told_not_to() {
    #[derive(GenericDao)]
    #[dao(table = "t", name = "declared locally")]
    struct Local {
        #[dao(id)]
        id: i64,
    }
    let found = Registry::builder().module(module_path!()).entities().unwrap();
    assert_eq!(found.names(), ["declared locally", "keywords", "shadowed"]);
}
