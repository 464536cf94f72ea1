//! The tables, and the relations between them.

use chrono::{DateTime, Utc};
use generic_dao::prelude::*;

#[derive(Debug, GenericDao)]
#[dao(table = "users", order_column = "name")]
#[dao(many(articles = Article))]
#[dao(many(followers = User, through = Follow, by = followed_id, to = follower_id))]
pub struct User {
    #[dao(id, generated)]
    pub id: i64,
    #[dao(unique, len = 40)]
    pub name: String,
    pub bio: Option<String>,
}

#[derive(Debug, GenericDao)]
#[dao(table = "follows")]
pub struct Follow {
    #[dao(id, references = User)]
    pub followed_id: i64,
    #[dao(id, references = User)]
    pub follower_id: i64,
}

#[derive(Debug, GenericDao)]
#[dao(table = "articles", order_column = "id desc")]
#[dao(many(comments = Comment), many(favourites = Favourite))]
#[dao(many(tags = Tag, through = Tagging))]
pub struct Article {
    #[dao(id, generated)]
    pub id: i64,
    #[dao(unique, len = 120)]
    pub slug: String,
    pub body: String,
    #[dao(references = User, relation = author)]
    pub author_id: i64,
    #[dao(created_at)]
    pub created_at: DateTime<Utc>,
    #[dao(deleted_at)]
    pub deleted_at: Option<DateTime<Utc>>,
}

#[derive(Debug, GenericDao)]
#[dao(table = "tags", order_column = "name", many(articles = Article, through = Tagging))]
pub struct Tag {
    #[dao(id, generated)]
    pub id: i64,
    #[dao(unique, len = 40)]
    pub name: String,
}

#[derive(Debug, GenericDao)]
#[dao(table = "taggings")]
pub struct Tagging {
    #[dao(id, references = Article)]
    pub article_id: i64,
    #[dao(id, references = Tag)]
    pub tag_id: i64,
}

#[derive(Debug, GenericDao)]
#[dao(table = "favourites")]
pub struct Favourite {
    #[dao(id, references = Article)]
    pub article_id: i64,
    #[dao(id, references = User)]
    pub user_id: i64,
}

#[derive(Debug, GenericDao)]
#[dao(table = "comments")]
pub struct Comment {
    #[dao(id, generated)]
    pub id: i64,
    #[dao(references = Article, relation = article)]
    pub article_id: i64,
    #[dao(references = User, relation = author)]
    pub author_id: i64,
    pub body: String,
}
