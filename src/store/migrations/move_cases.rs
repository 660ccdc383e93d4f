//! Format 2 to 3: moves the cases from among the objects of `evidence` to `evidence_case`, byte for byte.

use rusqlite::{Connection, OptionalExtension};

use crate::object::Hash;

/// The keys are hashes, so their index is changed all over. If it does not fit in the cache, each case costs a write
/// of a whole page.
const CACHE_KIB: i64 = 256 * 1024;

pub(super) fn run(connection: &Connection) -> rusqlite::Result<()> {
    let usual_cache: i64 = connection.pragma_query_value(None, "cache_size", |row| row.get(0))?;
    connection.pragma_update(None, "cache_size", -CACHE_KIB)?;
    let mut findings = connection.prepare("SELECT id FROM finding ORDER BY id")?;
    let mut find = connection.prepare("SELECT rowid, data FROM evidence WHERE hash = ?")?;
    let mut delete = connection.prepare("DELETE FROM evidence WHERE rowid = ?")?;
    let mut insert = connection.prepare("INSERT INTO evidence_case VALUES (?, ?, ?)")?;
    for id in findings.query_map([], |row| row.get::<_, i64>(0))? {
        let id = id?;
        for revision in 0_i64.. {
            let key = Hash::of(format!("case {id}.{revision}").as_bytes());
            let found = find.query_row([key.0], |row| <(i64, Vec<u8>)>::try_from(row)).optional()?;
            let Some((row, record)) = found else { break };
            delete.execute([row])?;
            insert.execute((id, revision, record))?;
        }
    }
    connection.pragma_update(None, "cache_size", usual_cache)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_revision_moves_and_every_object_stays() {
        let connection = Connection::open_in_memory().unwrap();
        let format_2 = "CREATE TABLE finding (id); INSERT INTO finding VALUES (1), (2), (3); \
            CREATE TABLE evidence (hash UNIQUE, data);";
        connection.execute_batch(&[format_2, include_str!("../schema/cases.sql")].concat()).unwrap();
        for text in ["case 1.0", "an object", "case 3.0", "case 1.1"].map(str::as_bytes) {
            connection.execute("INSERT INTO evidence VALUES (?, ?)", (Hash::of(text).0, text)).unwrap();
        }
        run(&connection).unwrap();
        let text = |query| connection.query_row(query, [], |row| row.get::<_, String>(0)).unwrap();
        assert_eq!(text("SELECT group_concat(data) FROM evidence"), "an object");
        assert_eq!(
            text("SELECT group_concat(finding || '/' || revision || ' ' || record) FROM evidence_case"),
            "1/0 case 1.0,1/1 case 1.1,3/0 case 3.0"
        );
    }
}
