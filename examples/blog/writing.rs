//! What a member of the blog can do.

use generic_dao::Result;
use generic_dao::prelude::*;

use crate::entities::{
    Article, Comment, Favourite, Follow, NewArticle, NewComment, NewTag, NewUser, Tag, Tagging,
    User,
};

pub struct Member<'a> {
    db: &'a Db,
    pub id: i64,
}

impl<'a> Member<'a> {
    pub async fn join(db: &'a Db, name: &str, bio: Option<&str>) -> Result<Self> {
        let new = NewUser { name: name.into(), bio: bio.map(Into::into) };
        Ok(Self { db, id: db.dao::<User>().insert(&new).await?.id })
    }

    pub async fn publish(&self, slug: &str, body: &str, tags: &[&str]) -> Result<i64> {
        let tx = self.db.begin().await?;
        let new = NewArticle { slug: slug.into(), body: body.into(), author_id: self.id };
        let article_id = tx.dao::<Article>().insert(&new).await?.id;
        for &name in tags {
            let tag = tx.dao::<Tag>().upsert_by(Tag::NAME, &NewTag { name: name.into() }).await?;
            tx.dao::<Tagging>().upsert(&Tagging { article_id, tag_id: tag.id }).await?;
        }
        tx.commit().await?;
        Ok(article_id)
    }

    /// Whether it was the member's own.
    pub async fn withdraw(&self, slug: &str) -> Result<bool> {
        let own = Article::SLUG.eq(slug).and(Article::AUTHOR_ID.eq(self.id));
        Ok(self.db.dao::<Article>().filter(own).delete().await? > 0)
    }

    pub async fn follow(&self, followed_id: i64) -> Result<()> {
        self.db.dao().upsert(&Follow { followed_id, follower_id: self.id }).await.map(drop)
    }

    pub async fn favour(&self, article_id: i64) -> Result<()> {
        self.db.dao().upsert(&Favourite { article_id, user_id: self.id }).await.map(drop)
    }

    pub async fn comment(&self, article_id: i64, body: &str) -> Result<i64> {
        let new = NewComment { article_id, author_id: self.id, body: body.into() };
        Ok(self.db.dao::<Comment>().insert(&new).await?.id)
    }

    /// Members may remove their own comments, and any under their own articles.
    pub async fn remove_comment(&self, id: i64) -> Result<bool> {
        let is_host = Comment::ARTICLE.to(Article::AUTHOR_ID).eq(self.id);
        let removable = Comment::AUTHOR_ID.eq(self.id).or(is_host);
        Ok(self.db.dao::<Comment>().filter(Comment::ID.eq(id).and(removable)).delete().await? > 0)
    }
}
