//! The descriptor, the constants and the insert struct follow the attributes.

use chrono::{DateTime, Utc};
use generic_dao::__private::{Align, Record, Role};
use generic_dao::{Column, DaoValue, Entity, GenericDao, Json, NoKey, Value, Writable};
use rust_decimal::Decimal;

use super::Keywords;

fn column_names<E: Entity>() -> Vec<&'static str> {
    E::def().columns.iter().map(|column| column.name).collect()
}

fn order<E: Entity>() -> Vec<(&'static str, bool)> {
    let def = E::def();
    def.order.iter().map(|term| (def.columns[term.column].field, term.descending)).collect()
}

#[test]
fn rename_all_has_the_spellings_of_serde() {
    macro_rules! renames {
        ($($rule:literal => $expected:literal,)*) => {$({
            #[derive(GenericDao)]
            #[dao(table = "t", rename_all = $rule, no_register)]
            struct Renamed {
                #[dao(id, column = "as_Written")]
                id: i64,
                address_line2: String,
            }
            #[derive(DaoValue)]
            #[dao(rename_all = $rule)]
            enum Variant {
                AddressLine2,
            }
            #[derive(serde::Serialize)]
            #[serde(rename_all = $rule)]
            enum Serde {
                AddressLine2,
            }
            assert_eq!(column_names::<Renamed>(), ["as_Written", $expected]);
            let of_serde = serde_json::to_value(Serde::AddressLine2).unwrap();
            let of_serde = Value::Text(of_serde.as_str().unwrap().into());
            assert_eq!(Variant::AddressLine2.to_value(), Ok(of_serde));
        })*};
    }
    renames! {
        "lowercase" => "address_line2",
        "UPPERCASE" => "ADDRESS_LINE2",
        "PascalCase" => "AddressLine2",
        "camelCase" => "addressLine2",
        "snake_case" => "address_line2",
        "SCREAMING_SNAKE_CASE" => "ADDRESS_LINE2",
        "kebab-case" => "address-line2",
        "SCREAMING-KEBAB-CASE" => "ADDRESS-LINE2",
    }
}

#[test]
fn cfg_is_honoured_and_other_derives_are_ignored() {
    #[derive(serde::Serialize, GenericDao)]
    #[serde(rename_all = "UPPERCASE")]
    #[cfg_attr(test, dao(table = "conditional"))]
    #[dao(no_register)]
    struct Conditional {
        #[dao(id, generated)]
        #[serde(rename = "key")]
        id: i64,
        #[cfg(not(test))]
        absent: NoSuchType,
        #[cfg(test)]
        #[serde(skip)]
        present: i32,
    }
    assert_eq!(Conditional::def().table, "conditional");
    assert_eq!(column_names::<Conditional>(), ["id", "present"]);
    assert_eq!(NewConditional { present: 3 }.value(1), Ok(Value::Int(3)));
}

#[test]
fn macros_can_supply_every_part() {
    macro_rules! entity {
        ($name:ident, $table:expr, $key:meta, $target:path, $($field:ident: $ty:ty),*) => {
            #[derive(GenericDao)]
            #[dao(table = $table, order_column = [$table], no_register)]
            struct $name {
                #[dao($key, generated)]
                id: i64,
                $(#[dao(references = $target)] $field: $ty,)*
            }
        };
    }
    entity!(Made, "parent", id, Keywords, parent: Option<i64>);
    assert_eq!((Made::def().table, Made::def().key), ("parent", &[0][..]));
    assert_eq!(Made::def().columns[1].references.unwrap()().table, "keywords");
    assert_eq!(NewMade { parent: Some(4) }.value(1), Ok(Value::Int(4)));
}

#[test]
fn order_items_name_a_column_before_a_field() {
    #[derive(GenericDao)]
    #[dao(table = "t", view, no_register)]
    #[dao(order_column = ["Unit Price DESC", "short desc", "b", "r  asc", "type desc"])]
    struct Ordered {
        #[dao(column = "Unit Price")]
        price: f64,
        #[dao(column = "short desc")]
        summary: String,
        #[dao(column = "b")]
        a: i32,
        #[dao(column = "a")]
        b: i32,
        r: i32,
        r#type: i32,
    }
    let expected =
        [("price", true), ("summary", false), ("a", false), ("r", false), ("type", true)];
    assert_eq!(order::<Ordered>(), expected);
    let _: Option<<Ordered as Entity>::Key> = None::<NoKey>;
}

const ACCOUNT_LINE: u32 = line!() + 3;
#[derive(GenericDao)]
#[dao(table = "accounts", schema = "bank", new(name = "Opening"), no_register)]
struct HTTPAccount {
    #[dao(id, generated)]
    id: i64,
    #[dao(skip)]
    _cache: Vec<std::time::Instant>,
    #[dao(id, len = 2, sql_type = "CHAR(2)", default = "'DE'", unique)]
    country: String,
    #[dao(version)]
    version: u16,
    #[dao(precision = 9, scale = 2, index)]
    #[dao(file(header = "Sum", width = 9, align = "right", pad = '0', implied_decimal))]
    balance: Decimal,
    #[dao(exclusive(per = [balance, country], required), file(skip))]
    main: bool,
    #[dao(computed)]
    total: i64,
    #[dao(created_at, file(format = "%Y"))]
    created: DateTime<Utc>,
    #[dao(updated_at)]
    updated: Option<DateTime<Utc>>,
    #[dao(deleted_at)]
    deleted: Option<DateTime<Utc>>,
}

#[test]
fn every_attribute_reaches_the_descriptor() {
    use Role::{Computed, CreatedAt, DeletedAt, Generated, Plain, UpdatedAt, Version};
    let def = HTTPAccount::def();
    assert_eq!((def.name, def.schema, def.table), ("http_account", Some("bank"), "accounts"));
    assert_eq!((def.key, def.view), (&[0, 1][..], false));
    let _: <HTTPAccount as Entity>::Key = (1_i64, String::new());

    let roles: Vec<_> = def.columns.iter().map(|column| column.role).collect();
    let expected =
        [Generated, Plain, Version, Plain, Plain, Computed, CreatedAt, UpdatedAt, DeletedAt];
    assert_eq!(roles, expected);

    let [_, country, _, balance, main, _, created, ..] = def.columns else { panic!() };
    assert_eq!((country.len, country.sql_type), (Some(2), Some("CHAR(2)")));
    assert_eq!((country.default, country.unique, country.index), (Some("'DE'"), true, false));
    assert_eq!((balance.precision, balance.scale, balance.index), (Some(9), Some(2), true));
    let file = balance.file;
    assert_eq!((file.header, file.width, file.pad), (Some("Sum"), Some(9), Some('0')));
    assert_eq!((file.align, file.implied_decimal, file.skip), (Some(Align::Right), true, false));
    let exclusive = main.exclusive.unwrap();
    assert_eq!((exclusive.per, exclusive.required, main.file.skip), (&[3, 1][..], true, true));
    assert_eq!(created.file.format, Some("%Y"));

    assert_eq!((def.location.module, def.location.file), (module_path!(), file!()));
    assert_eq!((def.location.line, country.line), (ACCOUNT_LINE, ACCOUNT_LINE + 6));
}

#[test]
fn the_insert_struct_answers_by_the_positions_of_the_entity() {
    let new: <HTTPAccount as Writable>::New =
        Opening { country: "BR".into(), balance: Decimal::TEN, main: true }.clone();
    let values: Vec<_> = (0..6).map(|column| new.value(column).unwrap()).collect();
    let (country, balance) = (Value::Text("BR".into()), Value::Decimal("10".into()));
    assert_eq!(
        values,
        [Value::Null, country, Value::Null, balance, Value::Bool(true), Value::Null]
    );
}

#[test]
fn an_insert_struct_may_be_empty_or_not_clone() {
    #[derive(DaoValue)]
    struct NotClone(i32);

    #[derive(GenericDao)]
    #[dao(table = "t", no_register)]
    struct Ticket {
        #[dao(id, generated)]
        id: i64,
        seat: NotClone,
    }

    #[derive(GenericDao)]
    #[dao(table = "t", no_register, new(derive(Debug, Clone, Copy, Default)))]
    struct Sequence {
        #[dao(id, generated)]
        id: i64,
    }

    assert_eq!(NewTicket { seat: NotClone(5) }.value(1), Ok(Value::Int(5)));
    assert_eq!(NewSequence {}.value(0), Ok(Value::Null));
}

#[test]
fn constants_keep_underscores_and_split_words() {
    #[derive(GenericDao)]
    #[dao(table = "t", no_register)]
    #[allow(non_snake_case)]
    struct Odd {
        #[dao(id)]
        id: i64,
        _id: i64,
        _1: i64,
        firstName: String,
        größe: i64,
    }
    let numbers: [Column<Odd, i64>; 4] = [Odd::ID, Odd::_ID, Odd::_1, Odd::GRÖSSE];
    assert_eq!(numbers.map(Column::name), ["id", "_id", "_1", "größe"]);
    assert_eq!(Odd::FIRST_NAME.name(), "firstName");
}

#[test]
fn self_in_a_field_type_stays_the_entity() {
    #[derive(serde::Serialize, serde::Deserialize, GenericDao)]
    #[dao(table = "t", no_register)]
    struct Tree {
        #[dao(id, generated)]
        id: i64,
        children: Json<Vec<Self>>,
    }
    let new = NewTree { children: Json(vec![Tree { id: 2, children: Json(Vec::new()) }]) };
    let Ok(Value::Json(text)) = new.value(1) else { panic!("not JSON") };
    assert!(text.contains(r#""id":2"#), "{text}");
}
