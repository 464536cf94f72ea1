//! The pages of the blog, as one viewer sees them.

use generic_dao::prelude::*;
use generic_dao::{Result, expr};

use crate::entities::{Article, Comment, Favourite, Tag, User};

#[derive(Debug, PartialEq, DaoProjection)]
#[dao(entity = User)]
pub struct Profile {
    pub name: String,
    pub bio: Option<String>,
}

#[derive(Debug, PartialEq, DaoProjection)]
#[dao(entity = Article)]
pub struct Summary {
    pub slug: String,
    #[dao(from = Article::AUTHOR)]
    pub author: Profile,
    #[dao(from = Article::TAGS.select(Tag::NAME))]
    pub tags: Vec<String>,
    #[dao(from = Article::FAVOURITES.count())]
    pub favourites: u64,
}

#[derive(Debug, PartialEq)]
pub struct Teaser {
    pub summary: Summary,
    pub follows_author: bool,
    pub is_favourite: bool,
}

#[derive(Debug, PartialEq, DaoProjection)]
#[dao(entity = Comment)]
pub struct Remark {
    #[dao(from = Comment::AUTHOR.to(User::NAME))]
    pub author: String,
    pub body: String,
}

#[derive(Debug, Default)]
pub struct Search<'a> {
    pub tag: Option<&'a str>,
    pub author: Option<&'a str>,
}

pub struct Viewer<'a> {
    pub db: &'a Db,
    /// `None` for a guest.
    pub id: Option<i64>,
}

impl Viewer<'_> {
    pub async fn articles(&self, search: Search<'_>, page: PageRequest) -> Result<Page<Teaser>> {
        let tagged = search.tag.map(|tag| Article::TAGS.any(Tag::NAME.eq(tag)));
        let written = search.author.map(|name| Article::AUTHOR.to(User::NAME).eq(name));
        self.teasers(Filter::all().and(tagged).and(written), page).await
    }

    pub async fn feed(&self, page: PageRequest) -> Result<Page<Teaser>> {
        self.teasers(self.follows_author(), page).await
    }

    /// Three statements, however long the page: the articles, their tags, and the total.
    async fn teasers(&self, filter: Filter<Article>, page: PageRequest) -> Result<Page<Teaser>> {
        let is_favourite = Article::FAVOURITES.any(Favourite::USER_ID.is_in(self.id));
        let summaries = self.db.dao::<Article>().filter(filter).project::<Summary>();
        let found = summaries.with((self.follows_author(), is_favourite)).page(page).await?;
        Ok(found.map(|(summary, (follows_author, is_favourite))| Teaser {
            summary,
            follows_author,
            is_favourite,
        }))
    }

    fn follows_author(&self) -> Filter<Article> {
        Article::AUTHOR.to(User::FOLLOWERS).any(User::ID.is_in(self.id))
    }

    /// The article with its latest comments.
    pub async fn article(&self, slug: &str) -> Result<(Article, Vec<Remark>)> {
        let latest = Article::COMMENTS.order_by(Comment::ID.desc()).limit(10).project::<Remark>();
        self.db.dao::<Article>().filter(Article::SLUG.eq(slug)).with(latest).one().await
    }

    /// The tags in use, by their number of articles.
    pub async fn popular_tags(&self) -> Result<Vec<(String, u64)>> {
        let uses = Tag::ARTICLES.count();
        let tags = self.db.dao::<Tag>().filter(uses.gt(0)).order_by(uses.desc());
        tags.order_by(Tag::NAME.asc()).limit(20).select((Tag::NAME, uses)).all().await
    }

    /// How many articles each author has written, and how often they were made a favourite.
    pub async fn authors(&self) -> Result<Vec<(String, (u64, u64))>> {
        let articles = self.db.dao::<Article>().query();
        let by_author = articles.group_by(Article::AUTHOR.to(User::NAME));
        by_author.aggregate((expr::count(), Article::FAVOURITES.count().sum())).all().await
    }
}
