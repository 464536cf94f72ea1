//! The OpenAPI document, written once for any entity as the handlers are.

use generic_dao::{Cursor, Page, PageRequest, Window};
use utoipa::openapi::path::{HttpMethod, OperationBuilder, ParameterBuilder, ParameterIn};
use utoipa::openapi::request_body::RequestBodyBuilder;
use utoipa::openapi::{Content, OpenApi, RefOr, Required, ResponseBuilder, Schema};
use utoipa::{IntoParams, PartialSchema, ToSchema};

use crate::handlers::Resource;

const JSON: &str = "application/json";

fn answering<T: PartialSchema>(status: &str, description: &str) -> OperationBuilder {
    let body = Content::new(Some(T::schema()));
    OperationBuilder::new()
        .response(status, ResponseBuilder::new().description(description).content(JSON, body))
}

fn taking<T: PartialSchema>(operation: OperationBuilder) -> OperationBuilder {
    let body = RequestBodyBuilder::new().content(JSON, Content::new(Some(T::schema())));
    operation.request_body(Some(body.required(Some(Required::True)).build()))
}

fn parameter(name: &str, place: ParameterIn, schema: RefOr<Schema>) -> ParameterBuilder {
    let required = if place == ParameterIn::Path { Required::True } else { Required::False };
    ParameterBuilder::new().name(name).parameter_in(place).required(required).schema(Some(schema))
}

/// Adds what [`routes`](crate::handlers::routes) serves under `path`.
pub fn describe<T>(api: &mut OpenApi, path: &str)
where
    T: Resource<Key: PartialSchema, New: ToSchema, Patch: ToSchema, Search: IntoParams> + ToSchema,
    Page<T>: ToSchema,
    Window<T>: ToSchema,
{
    let listing = |operation: OperationBuilder| {
        let form = T::Search::into_params(|| Some(ParameterIn::Query));
        let sort = parameter("sort", ParameterIn::Query, String::schema());
        let sort =
            sort.description(Some(format!("Any of {}; `-` descends", T::SORTABLE.join(", "))));
        operation.parameters(Some(form)).parameter(sort)
    };
    let paging = PageRequest::into_params(|| None);
    let size =
        paging.iter().filter(|parameter| parameter.name == "size").cloned().collect::<Vec<_>>();
    let cursor = parameter("cursor", ParameterIn::Query, Cursor::schema());
    let search = listing(answering::<Page<T>>("200", "One page of the rows that match"));
    let scroll = listing(answering::<Window<T>>("200", "The rows after the cursor"));
    let stored = || answering::<T>("200", "The row as it is stored");
    let deleted =
        OperationBuilder::new().response("204", ResponseBuilder::new().description("It is gone"));
    let operations = [
        ("", HttpMethod::Get, search.parameters(Some(paging))),
        ("", HttpMethod::Post, taking::<T::New>(answering::<T>("201", "The new row"))),
        ("/scroll", HttpMethod::Get, scroll.parameters(Some(size)).parameter(cursor)),
        ("/{id}", HttpMethod::Get, stored()),
        ("/{id}", HttpMethod::Put, taking::<T>(stored())),
        ("/{id}", HttpMethod::Patch, taking::<T::Patch>(stored())),
        ("/{id}", HttpMethod::Delete, deleted),
    ];
    for (end, method, mut operation) in operations {
        if end == "/{id}" {
            operation = operation.parameter(parameter("id", ParameterIn::Path, T::Key::schema()));
        }
        api.paths.add_path_operation(
            format!("{path}{end}"),
            vec![method],
            operation.tag(T::name()),
        );
    }
    let mut schemas = vec![(T::name().into(), T::schema())];
    Window::<T>::schemas(&mut schemas);
    api.components.get_or_insert_default().schemas.extend(schemas);
}
