//! The library's errors as HTTP responses.

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use generic_dao::{Error, ErrorKind};
use serde_json::json;

pub struct Failure(Error);

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self(error)
    }
}

/// Only the message of an `Input` error is meant for the client. The others can name tables and
/// quote other people's rows, so the answer is made from the kind and the fields.
impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let Self(error) = self;
        let fields = error.fields();
        let subject = if fields.is_empty() { "a value".to_owned() } else { fields.join(" and ") };
        let (status, message) = match error.kind() {
            ErrorKind::Input => (StatusCode::BAD_REQUEST, error.to_string()),
            ErrorKind::NotFound => (StatusCode::NOT_FOUND, "there is no such row".into()),
            ErrorKind::UniqueViolation => (StatusCode::CONFLICT, format!("{subject} is taken")),
            ErrorKind::StaleVersion => {
                (StatusCode::CONFLICT, "the row has changed since it was read".into())
            }
            ErrorKind::ForeignKeyViolation => {
                (StatusCode::CONFLICT, "this would leave a reference to a missing row".into())
            }
            ErrorKind::Value | ErrorKind::NotNullViolation | ErrorKind::CheckViolation => {
                (StatusCode::UNPROCESSABLE_ENTITY, format!("{subject} is not valid"))
            }
            ErrorKind::Conflict | ErrorKind::LockTimeout | ErrorKind::Connection => {
                (StatusCode::SERVICE_UNAVAILABLE, "the database is not available".into())
            }
            _ => (StatusCode::INTERNAL_SERVER_ERROR, "something went wrong".into()),
        };
        if status.is_server_error() {
            eprintln!("{error}");
        }
        (status, Json(json!({ "error": message, "fields": fields }))).into_response()
    }
}
