use super::{Context, desk_change};
use crate::store::{StoreError, desks, events, queue};

/// Queues one run for each desk whose time has come, however many times it has missed, and
/// returns their ids. Any number of workers may call this at once.
pub async fn queue_due_runs(context: &Context) -> Result<Vec<String>, StoreError> {
    let now = context.clock.now();
    events::forget_old(&mut *context.pool.acquire().await?, now).await?;
    let mut queued = Vec::new();
    loop {
        let mut tx = context.pool.begin().await?;
        let Some(desk) = desks::take_due(&mut tx, now).await? else {
            return Ok(queued);
        };
        let instruments = desk_change::instruments_of(&mut tx, &desk.settings).await?;
        desks::reschedule(&mut tx, &desk, desk.settings.next_run(&instruments, now)).await?;
        queue::request_run(&mut tx, &desk.id, queue::reason::SCHEDULE).await?;
        tx.commit().await?;
        queued.push(desk.id);
    }
}
