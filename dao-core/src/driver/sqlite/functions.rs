//! Gives a connection the [functions](crate::sql::sqlite_functions) that computed values need.
//!
//! SQLite calls them on the thread that steps a statement, with arguments that live until they return.
//! Their data is static, and a panic in one is caught before it reaches SQLite.

use std::ffi::{CStr, CString, c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::{self, NonNull};

use libsqlite3_sys as c;

use super::classify;
use super::failure::REFUSED_VALUE;
use crate::error::Result;
use crate::sql::sqlite_functions::{self as functions, Finish, MOST_ARGUMENTS, Scalar};
use crate::value::exact::Exact;
use crate::value::{Value, ValueError};

/// Marks a connection that has them. Adding one again would expire its prepared statements.
const ADDED: &CStr = c"generic-dao";

/// # Safety
///
/// The connection must be open, and no other thread may be using it.
pub(super) unsafe fn add_to(connection: NonNull<c::sqlite3>) -> Result<()> {
    let raw = connection.as_ptr();
    let name = |name: &str| CString::new(name).unwrap_or_default();
    let check = |code| match code {
        c::SQLITE_OK => Ok(()),
        _ => Err(classify(code, "cannot add the library's functions to the connection")),
    };
    // SAFETY: the connection is ours, SQLite copies the names, and each callback gets a pointer to
    // the static that it expects.
    unsafe {
        if !c::sqlite3_get_clientdata(raw, ADDED.as_ptr()).is_null() {
            return Ok(());
        }
        for (function, arguments, scalar) in &functions::SCALARS {
            let flags = c::SQLITE_UTF8
                | if *function == functions::FAIL { 0 } else { c::SQLITE_DETERMINISTIC };
            let data = ptr::from_ref::<Scalar>(scalar).cast_mut().cast();
            let (function, count) = (name(function), *arguments as c_int);
            check(c::sqlite3_create_function_v2(
                raw,
                function.as_ptr(),
                count,
                flags,
                data,
                Some(call),
                None,
                None,
                None,
            ))?;
        }
        for ((function, finish), count) in
            functions::SUMS.iter().flat_map(|sum| [(sum, 1), (sum, 2)])
        {
            let (function, data) =
                (name(function), ptr::from_ref::<Finish>(finish).cast_mut().cast());
            let flags = c::SQLITE_UTF8 | c::SQLITE_DETERMINISTIC;
            check(c::sqlite3_create_function_v2(
                raw,
                function.as_ptr(),
                count,
                flags,
                data,
                None,
                Some(add),
                Some(end),
                None,
            ))?;
        }
        let collation = name(functions::DECIMAL_COLLATION);
        check(c::sqlite3_create_collation_v2(
            raw,
            collation.as_ptr(),
            c::SQLITE_UTF8,
            ptr::null_mut(),
            Some(compare),
            None,
        ))?;
        check(c::sqlite3_set_clientdata(raw, ADDED.as_ptr(), raw.cast(), None))
    }
}

/// # Safety
///
/// `start` must be null or point to `length` bytes that outlive the result.
unsafe fn bytes<'a>(start: *const c_void, length: c_int) -> &'a [u8] {
    if start.is_null() {
        &[]
    } else {
        // SAFETY: as the caller promises.
        unsafe { std::slice::from_raw_parts(start.cast(), length as usize) }
    }
}

/// Gives `work` the arguments, unless one is NULL, and SQLite its result or its error.
///
/// # Safety
///
/// The first three must be as SQLite passed them to a callback.
#[inline]
unsafe fn with_arguments(
    context: *mut c::sqlite3_context,
    count: c_int,
    arguments: *mut *mut c::sqlite3_value,
    work: impl FnOnce(&[Value<'_>]) -> Result<Value<'static>, ValueError>,
) {
    let result = catch_unwind(AssertUnwindSafe(|| {
        let (mut values, count) = ([const { Value::Null }; MOST_ARGUMENTS], count as usize);
        for (position, value) in values[..count].iter_mut().enumerate() {
            // SAFETY: there are `count` arguments. A length is asked for after its pointer.
            *value = unsafe {
                let cell = *arguments.add(position);
                match c::sqlite3_value_type(cell) {
                    c::SQLITE_NULL => return Ok(Value::Null),
                    c::SQLITE_INTEGER => Value::Int(c::sqlite3_value_int64(cell)),
                    c::SQLITE_FLOAT => Value::Float(c::sqlite3_value_double(cell)),
                    c::SQLITE_TEXT => Value::utf8(bytes(
                        c::sqlite3_value_text(cell).cast(),
                        c::sqlite3_value_bytes(cell),
                    ))?,
                    _ => Value::Bytes(
                        bytes(c::sqlite3_value_blob(cell), c::sqlite3_value_bytes(cell)).into(),
                    ),
                }
            };
        }
        work(&values[..count])
    }));
    // SAFETY: as the caller promises.
    unsafe {
        answer(context, result.unwrap_or_else(|_| Err(ValueError::new("a function panicked"))))
    }
}

/// # Safety
///
/// `context` must be that of the running callback.
#[inline]
unsafe fn answer(context: *mut c::sqlite3_context, result: Result<Value<'_>, ValueError>) {
    // SAFETY: each pointer comes with its length, and SQLite copies the bytes before it returns.
    unsafe {
        match result {
            Ok(Value::Int(number)) => c::sqlite3_result_int64(context, number),
            Ok(Value::Float(float)) => c::sqlite3_result_double(context, float),
            Ok(Value::Text(text)) => {
                let (start, length) = (text.as_ptr().cast(), text.len() as u64);
                c::sqlite3_result_text64(
                    context,
                    start,
                    length,
                    c::SQLITE_TRANSIENT(),
                    c::SQLITE_UTF8 as u8,
                );
            }
            Ok(Value::Bytes(bytes)) => {
                c::sqlite3_result_blob64(
                    context,
                    bytes.as_ptr().cast(),
                    bytes.len() as u64,
                    c::SQLITE_TRANSIENT(),
                );
            }
            Ok(_) => {}
            Err(reason) => {
                let message = format!("{REFUSED_VALUE}{reason}");
                c::sqlite3_result_error(context, message.as_ptr().cast(), message.len() as c_int);
            }
        }
    }
}

unsafe extern "C" fn call(
    context: *mut c::sqlite3_context,
    count: c_int,
    arguments: *mut *mut c::sqlite3_value,
) {
    // SAFETY: SQLite passed these, and the function was added with a pointer to a `Scalar`.
    unsafe {
        with_arguments(context, count, arguments, *c::sqlite3_user_data(context).cast::<Scalar>())
    }
}

/// A sum so far. All zeros are a sum of 0.
#[derive(Clone, Copy, Default)]
struct Sum {
    /// The part that could be added up in the fast way.
    integers: i64,
    rest: Exact,
}

unsafe extern "C" fn add(
    context: *mut c::sqlite3_context,
    count: c_int,
    arguments: *mut *mut c::sqlite3_value,
) {
    // SAFETY: SQLite passed these, with at least one argument. It keeps room for the sum, unaligned
    // and at first all zeros.
    unsafe {
        let sum = c::sqlite3_aggregate_context(context, size_of::<Sum>() as c_int).cast::<Sum>();
        if sum.is_null() {
            return c::sqlite3_result_error_nomem(context);
        }
        let (integers, rest) = (&raw mut (*sum).integers, &raw mut (*sum).rest);
        if c::sqlite3_value_type(*arguments) == c::SQLITE_INTEGER
            && let Some(more) =
                integers.read_unaligned().checked_add(c::sqlite3_value_int64(*arguments))
        {
            return integers.write_unaligned(more);
        }
        with_arguments(context, count, arguments, |values| {
            rest.write_unaligned(functions::add(rest.read_unaligned(), values)?);
            Ok(Value::Null)
        });
    }
}

unsafe extern "C" fn end(context: *mut c::sqlite3_context) {
    // SAFETY: SQLite passed this, the function was added with a pointer to a `Finish`, and the room
    // is null or as `add` left it.
    unsafe {
        let sum = c::sqlite3_aggregate_context(context, 0).cast::<Sum>();
        let sum = if sum.is_null() { Sum::default() } else { sum.read_unaligned() };
        let finish = *c::sqlite3_user_data(context).cast::<Finish>();
        let result = catch_unwind(|| sum.rest.plus(sum.integers.into()).map(finish));
        answer(context, result.unwrap_or_else(|_| Err(ValueError::new("a function panicked"))));
    }
}

unsafe extern "C" fn compare(
    _: *mut c_void,
    a_length: c_int,
    a: *const c_void,
    b_length: c_int,
    b: *const c_void,
) -> c_int {
    // SAFETY: SQLite passed two texts with their lengths.
    unsafe { functions::compare_decimals(bytes(a, a_length), bytes(b, b_length)) as c_int }
}
