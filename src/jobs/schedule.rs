use super::Context;
use crate::store::{self, StoreError, desks, queue};

/// Queues one run for each desk whose time has come, however many times it has missed, and
/// returns their ids. Any number of workers may call this at once.
pub async fn queue_due_runs(context: &Context) -> Result<Vec<String>, StoreError> {
    let now = context.clock.now();
    let mut queued = Vec::new();
    loop {
        let mut tx = context.pool.begin().await?;
        let Some(desk) = desks::take_due(&mut tx, now).await? else {
            return Ok(queued);
        };
        let instruments = store::market::instruments(&mut tx, &desk.settings.symbols()).await?;
        let instruments: Vec<_> = instruments
            .into_iter()
            .map(|(instrument, _)| instrument)
            .collect();
        desks::reschedule(&mut tx, &desk, desk.settings.next_run(&instruments, now)).await?;
        queue::request_run(&mut tx, &desk.id, queue::reason::SCHEDULE).await?;
        tx.commit().await?;
        queued.push(desk.id);
    }
}
