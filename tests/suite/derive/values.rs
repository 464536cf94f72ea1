//! `#[derive(DaoValue)]`.

use generic_dao::{ArrayElement, ByValue, DaoValue, TextValue, Value, ValueKind};

#[test]
fn a_newtype_is_what_it_wraps() {
    #[derive(Debug, PartialEq, DaoValue)]
    struct Email {
        address: String,
    }
    #[derive(Debug, PartialEq, DaoValue)]
    struct Tagged<T>(T);
    fn text<T: TextValue + ArrayElement + ByValue>() -> ValueKind {
        T::KIND
    }

    assert_eq!(text::<Tagged<Email>>(), ValueKind::Text);
    assert_eq!(Email::from_value(Value::Text("a".into())), Ok(Email { address: "a".into() }));
    assert_eq!(Tagged(7_u8).to_value(), Ok(Value::Int(7)));
    assert!(Tagged::<u8>::from_value(Value::Int(256)).is_err());
}

#[test]
fn an_enum_reads_only_its_own_names() {
    #[derive(Debug, PartialEq, DaoValue)]
    enum Status {
        Open,
        #[dao(rename = "it's {done}")]
        Closed,
        r#Raw,
    }
    assert_eq!(<Vec<Status>>::KIND, ValueKind::Array(&Status::KIND));
    assert_eq!(Status::KIND, ValueKind::Enum(&["Open", "it's {done}", "Raw"]));
    assert_eq!(Status::from_value(Value::Text("it's {done}".into())), Ok(Status::Closed));
    let error = Status::from_value(Value::Text("open".into())).unwrap_err().to_string();
    assert!(error.contains("\"Open\"") && error.contains("open"), "{error}");
}

#[test]
fn discriminants_are_never_wrapped() {
    #[derive(Debug, PartialEq, DaoValue)]
    #[dao(repr = "int")]
    #[repr(u64)]
    enum Wide {
        Max = u64::MAX,
    }
    #[derive(Debug, PartialEq, DaoValue)]
    #[dao(repr = "int")]
    #[repr(i8)]
    enum Narrow {
        Minus = -1,
        Zero,
    }

    assert_eq!((Wide::KIND, Narrow::KIND), (ValueKind::U64, ValueKind::I8));
    assert_eq!(Wide::Max.to_value(), Ok(Value::UInt(u64::MAX)));
    assert_eq!(Wide::from_value(Value::UInt(u64::MAX)), Ok(Wide::Max));
    assert!(Wide::from_value(Value::Int(-1)).is_err());
    assert_eq!(Narrow::Minus.to_value(), Ok(Value::Int(-1)));
    assert_eq!(Narrow::from_value(Value::Int(0)), Ok(Narrow::Zero));
    assert!(Narrow::from_value(Value::Int(256)).is_err());
    let error = Narrow::from_value(Value::Int(5)).unwrap_err();
    assert_eq!(error.to_string(), "no variant of `Narrow` has the discriminant 5");
}

#[test]
fn the_short_cuts_of_derived_types_agree_with_their_conversions() {
    use generic_dao::__private::Plain;

    #[derive(Debug, PartialEq, DaoValue)]
    enum Status {
        Open,
        #[dao(rename = "on hold")]
        OnHold,
    }
    #[derive(Debug, PartialEq, DaoValue)]
    struct Wrapped<T>(T);

    let taken = ["Open", "on hold", "Open ", "open", "OnHold", ""].map(|text| {
        let general = Wrapped::<Status>::from_value(Value::Text(text.into()));
        let spelt = general.as_ref().map(|it| it.to_value().unwrap());
        assert_eq!(Wrapped::<Status>::normalize(Value::Text(text.into())).ok(), spelt.ok());
        let short = Wrapped::<Status>::from_plain(Plain::Text(text));
        short.inspect(|short| assert_eq!(Ok(short), general.as_ref())).is_some()
    });
    assert_eq!(taken, [true, true, false, false, false, false]);
    assert_eq!(
        [255, 256].map(|n| Wrapped::from_plain(Plain::Int(n))),
        [Some(Wrapped(255_u8)), None]
    );
}
