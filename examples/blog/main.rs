//! The data layer of a blog with follows, tags, favourites and comments, without any SQL.
//!
//! `cargo run --example blog`; add `-- URL` to use an empty database on a server.

mod entities;
mod reading;
mod writing;

use generic_dao::Result;
use generic_dao::prelude::*;

use crate::reading::{Search, Teaser, Viewer};
use crate::writing::Member;

/// Gives the member who reads the others.
async fn populate(db: &Db) -> Result<i64> {
    let ada = Member::join(db, "ada", Some("Counts things")).await?;
    let (bo, cy) = (Member::join(db, "bo", None).await?, Member::join(db, "cy", None).await?);
    let engines = ada.publish("engines", "On engines.", &["rust", "history"]).await?;
    let joins = bo.publish("joins", "On joins.", &["sql", "rust"]).await?;
    ada.publish("notes", "Untagged.", &[]).await?;
    bo.publish("regrets", "Too hasty.", &["rust", "rant"]).await?;
    bo.withdraw("regrets").await?;
    cy.follow(ada.id).await?;
    for (member, article) in [(&bo, engines), (&cy, engines), (&ada, joins)] {
        member.favour(article).await?;
    }
    bo.comment(engines, "Well put.").await?;
    let spam = bo.comment(engines, "Read mine!").await?;
    cy.comment(engines, "More, please.").await?;
    ada.remove_comment(spam).await?;
    Ok(cy.id)
}

fn show(title: &str, page: &Page<Teaser>) {
    println!("{title}: {} of {}", page.items.len(), page.total_items);
    for Teaser { summary, follows_author, is_favourite } in &page.items {
        let followed = if *follows_author { " (followed)" } else { "" };
        let own = if *is_favourite { ", yours too" } else { "" };
        let (author, favourites) = (&summary.author.name, summary.favourites);
        println!(
            "  {} by {author}{followed} {:?}, favourites: {favourites}{own}",
            summary.slug, summary.tags
        );
    }
}

#[tokio::main]
async fn main() -> Result<()> {
    let url = std::env::args().nth(1).unwrap_or_else(|| "sqlite::memory:".to_owned());
    let db = Db::connect(url).await?;
    Registry::new(&db)?.create_tables().await?;
    let (viewer, page) =
        (Viewer { db: &db, id: Some(populate(&db).await?) }, PageRequest::new(1, 2));

    show("Latest", &viewer.articles(Search::default(), page).await?);
    show("Tagged rust", &viewer.articles(Search { tag: Some("rust"), author: None }, page).await?);
    show("Feed", &viewer.feed(page).await?);
    let (guest, by_ada) = (Viewer { db: &db, id: None }, Search { tag: None, author: Some("ada") });
    show("By ada, for a guest", &guest.articles(by_ada, page).await?);

    let (article, remarks) = viewer.article("engines").await?;
    println!("{}", article.body);
    remarks.iter().for_each(|remark| println!("  {}: {}", remark.author, remark.body));
    println!("Tags: {:?}", viewer.popular_tags().await?);
    println!("Authors: {:?}", viewer.authors().await?);
    Ok(())
}

#[cfg(test)]
#[path = "../../tests/suite/support/statements.rs"]
mod statements;

#[tokio::test]
async fn the_article_page_takes_three_statements_with_its_total() {
    let db = Db::connect("sqlite::memory:").await.unwrap();
    Registry::new(&db).unwrap().create_tables().await.unwrap();
    let viewer = Viewer { db: &db, id: Some(populate(&db).await.unwrap()) };
    let page = viewer.articles(Search { tag: Some("rust"), author: None }, PageRequest::new(1, 1));
    let (page, sent) = statements::result_and_statements(page).await;
    assert_eq!((page.items.len(), page.total_items), (1, 2));
    assert_eq!(sent.iter().filter(|sql| sql.contains("SELECT")).count(), 3, "{sent:#?}");
}
