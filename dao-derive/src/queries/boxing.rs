//! Turns an `async fn` into a method that returns a boxed future, which a `dyn` trait can have.

use proc_macro2::Span;
use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Lifetime, ReturnType, Signature, parse_quote};

/// Leaves a method without `async` as it is.
pub fn method(signature: &mut Signature, body: Option<&mut Block>) {
    if signature.asyncness.take().is_none() {
        return;
    }
    let call = Lifetime::new("'call", Span::call_site());
    NameElided(&call).visit_signature_mut(signature);
    signature.generics.params.insert(0, parse_quote!(#call));
    let output = match &signature.output {
        ReturnType::Type(_, ty) => ty.to_token_stream(),
        ReturnType::Default => quote!(()),
    };
    signature.output = parse_quote! {
        -> ::core::pin::Pin<::std::boxed::Box<
            dyn ::core::future::Future<Output = #output> + ::core::marker::Send + #call
        >>
    };
    if let Some(body) = body {
        *body = parse_quote!({ ::std::boxed::Box::pin(async move #body) });
    }
}

/// Gives everything that is borrowed one lifetime, for which the future may hold it.
struct NameElided<'a>(&'a Lifetime);

impl VisitMut for NameElided<'_> {
    fn visit_lifetime_mut(&mut self, lifetime: &mut Lifetime) {
        if lifetime.ident == "_" {
            *lifetime = self.0.clone();
        }
    }

    fn visit_receiver_mut(&mut self, receiver: &mut syn::Receiver) {
        if let Some((_, lifetime)) = &mut receiver.reference {
            lifetime.get_or_insert_with(|| self.0.clone());
        }
        visit_mut::visit_receiver_mut(self, receiver);
    }

    fn visit_type_reference_mut(&mut self, reference: &mut syn::TypeReference) {
        reference.lifetime.get_or_insert_with(|| self.0.clone());
        visit_mut::visit_type_reference_mut(self, reference);
    }

    // The references in `fn(&T)` and `Fn(&T)` belong to those functions.
    fn visit_type_bare_fn_mut(&mut self, _: &mut syn::TypeBareFn) {}

    fn visit_parenthesized_generic_arguments_mut(
        &mut self,
        _: &mut syn::ParenthesizedGenericArguments,
    ) {
    }
}
