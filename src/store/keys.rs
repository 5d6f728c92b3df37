//! API keys, of which only a hash is kept.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use sqlx::{FromRow, PgConnection};
use utoipa::ToSchema;
use uuid::Uuid;

use super::StoreError;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema, sqlx::Type)]
#[serde(rename_all = "snake_case")]
#[sqlx(type_name = "text", rename_all = "snake_case")]
pub enum Role {
    Admin,
    Risk,
    Feed,
    Desk,
    Viewer,
}

#[derive(Debug, Clone, Serialize, ToSchema, FromRow)]
pub struct ApiKey {
    pub id: Uuid,
    pub name: String,
    pub role: Role,
    /// The desks that a `desk` key may see.
    pub desks: Vec<String>,
    pub created_at: DateTime<Utc>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub revoked_at: Option<DateTime<Utc>>,
}

impl ApiKey {
    pub fn new(name: &str, role: Role, desks: Vec<String>, now: DateTime<Utc>) -> Self {
        Self {
            id: Uuid::now_v7(),
            name: name.to_owned(),
            role,
            desks,
            created_at: now,
            revoked_at: None,
        }
    }

    /// The desks that the key is confined to, or `None` if it may see them all.
    pub fn confined_to(&self) -> Option<&[String]> {
        (self.role == Role::Desk).then_some(&self.desks)
    }
}

pub fn generate_secret() -> String {
    format!("vc_{}", hex::encode(rand::random::<[u8; 24]>()))
}

/// Keys are long and random, so a slow password hash would add nothing.
pub fn hash(secret: &str) -> Vec<u8> {
    Sha256::digest(secret).to_vec()
}

pub async fn insert(conn: &mut PgConnection, key: &ApiKey, secret: &str) -> Result<(), StoreError> {
    sqlx::query(
        "insert into api_keys (id, name, role, desks, hash, created_at)
         values ($1, $2, $3, $4, $5, $6)",
    )
    .bind(key.id)
    .bind(&key.name)
    .bind(key.role)
    .bind(&key.desks)
    .bind(hash(secret))
    .bind(key.created_at)
    .execute(conn)
    .await?;
    Ok(())
}

/// Makes `secret` the configured admin key and revokes the one that was configured before.
/// Returns false, and changes nothing, if `secret` was revoked or has a lesser role.
pub async fn configure_admin(
    conn: &mut PgConnection,
    secret: &str,
    now: DateTime<Utc>,
) -> Result<bool, StoreError> {
    sqlx::query(
        "insert into api_keys (id, name, role, desks, hash, configured, created_at)
         values ($1, 'admin', 'admin', '{}', $2, true, $3) on conflict (hash) do nothing",
    )
    .bind(Uuid::now_v7())
    .bind(hash(secret))
    .bind(now)
    .execute(&mut *conn)
    .await?;
    if find(conn, secret).await?.map(|key| key.role) != Some(Role::Admin) {
        return Ok(false);
    }
    sqlx::query(
        "update api_keys set revoked_at = $2 where configured and hash <> $1 and revoked_at is null",
    )
    .bind(hash(secret))
    .bind(now)
    .execute(conn)
    .await?;
    Ok(true)
}

/// The key that `secret` belongs to, unless it was revoked.
pub async fn find(conn: &mut PgConnection, secret: &str) -> Result<Option<ApiKey>, StoreError> {
    Ok(
        sqlx::query_as("select * from api_keys where hash = $1 and revoked_at is null")
            .bind(hash(secret))
            .fetch_optional(conn)
            .await?,
    )
}

/// The admin keys in force, locked until the transaction ends.
pub async fn lock_admins(conn: &mut PgConnection) -> Result<Vec<Uuid>, StoreError> {
    let sql = "select id from api_keys where role = 'admin' and revoked_at is null
               order by id for update";
    Ok(sqlx::query_scalar(sql).fetch_all(conn).await?)
}

pub async fn list(
    conn: &mut PgConnection,
    after: Option<Uuid>,
    limit: i64,
) -> Result<Vec<ApiKey>, StoreError> {
    Ok(sqlx::query_as(
        "select * from api_keys where $1::uuid is null or id > $1 order by id limit $2",
    )
    .bind(after)
    .bind(limit)
    .fetch_all(conn)
    .await?)
}

/// Returns false if there is no such key.
pub async fn revoke(
    conn: &mut PgConnection,
    id: Uuid,
    now: DateTime<Utc>,
) -> Result<bool, StoreError> {
    let done =
        sqlx::query("update api_keys set revoked_at = coalesce(revoked_at, $2) where id = $1")
            .bind(id)
            .bind(now)
            .execute(conn)
            .await?;
    Ok(done.rows_affected() > 0)
}

pub async fn is_in_force(conn: &mut PgConnection, id: Uuid) -> Result<bool, StoreError> {
    let sql = "select exists (select from api_keys where id = $1 and revoked_at is null)";
    Ok(sqlx::query_scalar(sql).bind(id).fetch_one(conn).await?)
}
