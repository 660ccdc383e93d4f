use std::fs;

use super::*;

const HEAD: &str = "[[holder]]\nname = 'a'\nresources = ['10.0.0.0/8', 'AS1-AS9']\n";
const KEY: &str = "ABABABABABABABABABABABABABABABABABABABAB";

/// Reads `+10.1.0.0/16 AS1; -AS1>AS2`, where `>` leads from a customer to its provider. All are for holder `a`.
fn amendments(text: &str) -> Vec<Amendment> {
    let item = |text: &str| match text.split_once('>') {
        Some((customer, provider)) => {
            Declarable::Provider { customer: customer.parse().unwrap(), provider: provider.parse().unwrap() }
        }
        None => (text.parse().map(Declarable::Roa).ok())
            .or_else(|| text.parse().map(Declarable::RouterKey).ok())
            .unwrap_or_else(|| Declarable::CaKey(text.parse().unwrap())),
    };
    let one = |text: &str| Amendment { holder: "a".into(), item: item(&text[1..]), declared: text.starts_with('+') };
    text.split("; ").map(one).collect()
}

fn amended(bytes: &[u8], changes: &str) -> Result<Vec<u8>, String> {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("watch.toml");
    fs::write(&path, bytes).unwrap();
    let result = amend(&path, &amendments(changes));
    let now = fs::read(&path).unwrap();
    assert!(result.is_ok() || now == bytes);
    assert_eq!(fs::read_dir(directory.path()).unwrap().count(), 1);
    result.map(|()| now).map_err(|error| error.cause)
}

/// Each row holds with every line ending, and amending twice does no more. `@1` to `@3` stand for VRPs.
#[track_caller]
fn check(head: &str, rows: &[(&str, &str, &str)]) {
    let expand = |text: &str| {
        (1..=3).fold(text.replace("@K", KEY), |text, n| text.replace(&format!("@{n}"), &format!("10.{n}.0.0/16 AS1")))
    };
    for (before, changes, after) in rows {
        for newline in ["\n", "\r\n", "\r"] {
            let file = |text| expand(&format!("{head}{text}")).replace('\n', newline);
            for start in [before, after] {
                let result = amended(file(start).as_bytes(), &expand(changes));
                assert_eq!(result.map(|it| String::from_utf8(it).unwrap()), Ok(file(after)), "{changes} in {start:?}");
            }
        }
    }
}

#[test]
fn a_new_item_copies_the_layout_of_its_list() {
    check(
        HEAD,
        &[
            ("roas = []", "+@1; +@2", "roas = [\"@1\", \"@2\"]"),
            ("roas = [ '@2' ] # x\n", "+@1", "roas = [ '@2', '@1' ] # x\n"),
            ("roas = [\n]\n", "+@1", "roas = [\n    \"@1\",\n]\n"),
            ("roas = [\n\t'@1', # é\n]\n", "+@2; +@3", "roas = [\n\t'@1', # é\n\t'@2',\n\t'@3',\n]\n"),
            ("roas = [\n  '@1' # a, b\n  # c\n]", "+@2", "roas = [\n  '@1', # a, b\n  # c\n  '@2'\n]"),
            ("roas = ['@1',\n        '@2']", "+@3", "roas = ['@1',\n        '@2',\n        '@3']"),
            ("roas\u{a0}= [\n\u{a0}'@1',\n]", "+@2; -@1", "roas\u{a0}= [\n\u{a0}'@2',\n]"),
            ("", "+@1", "roas = [\"@1\"]\n"),
            ("  email = [] # x", "+@K", "  email = [] # x\n  ca-keys = [\"@K\"]"),
            ("\n[holder.aspas]\n1 = [2]\n", "+AS1 @K", "router-keys = [\"AS1 @K\"]\n\n[holder.aspas]\n1 = [2]\n"),
        ],
    );
}

#[test]
fn a_removed_item_takes_only_its_own_comment() {
    check(
        HEAD,
        &[
            ("roas = ['@1', '@2', '@3'] # x", "-@2", "roas = ['@1', '@3'] # x"),
            ("roas = [ '@1', '@2', '@3' ]", "-@1; -@3", "roas = [ '@2' ]"),
            ("roas = [ '@1', '@2' ]", "-@1; -@2", "roas = []"),
            (
                "roas = [\n  '@1', # 1\n  # x\n  '@2', # 2\n  '@3', # 3\n]",
                "-@2",
                "roas = [\n  '@1', # 1\n  # x\n  '@3', # 3\n]",
            ),
            ("roas = [\n  '@1', # 1, 1\n  '@2' # 2\n]", "-@2", "roas = [\n  '@1' # 1, 1\n]"),
            ("roas = [ # x\n  '@1',\n]", "-@1", "roas = [ # x\n]"),
            ("roas = [\n  '@1', '@2', # x\n]", "-@2", "roas = [\n  '@1', # x\n]"),
            ("roas = ['@1',\n        '@2']", "-@2", "roas = ['@1'\n]"),
            ("roas = [ '@1'\n, '@2' # 2\n, '@3'\n]", "-@2", "roas = [ '@1'\n, '@3'\n]"),
        ],
    );
}

#[test]
fn items_are_matched_by_value() {
    let key = format!("ca-keys = ['{}']", ["ab"; 20].join(":"));
    check(
        HEAD,
        &[
            ("roas = ['10.1.0.0/16-16\u{a0}as1', '@2', '@1']", "-@1", "roas = ['@2']"),
            ("roas = ['10.1.0.0/16-16 1']", "+@1; -@2", "roas = ['10.1.0.0/16-16 1']"),
            (&key, "-@K", "ca-keys = []"),
            ("", "+@1; -@1; -AS1>AS2; -AS1 @K; -@K", ""),
        ],
    );
}

#[test]
fn providers_change_in_every_form_of_table() {
    check(
        HEAD,
        &[
            ("", "+1>2", "aspas.AS1 = [\"AS2\"]\n"),
            ("aspas = {}", "+1>2", "aspas = { AS1 = [\"AS2\"] }"),
            ("aspas = { 1 = [2] }", "+3>4", "aspas = { 1 = [2], AS3 = [\"AS4\"] }"),
            ("aspas = { 1 = [2], 3 = [4] }", "-1>2", "aspas = { 3 = [4] }"),
            ("aspas = { 1 = [2], 3 = [4] }", "-1>2; -3>4", "aspas = {}"),
            ("aspas.1 = [2, 3]\nroas = []\naspas.4 = [5]\n", "-1>2", "aspas.1 = [3]\nroas = []\naspas.4 = [5]\n"),
            ("aspas.1 = [2]\n# x\naspas.3 = [4] # 3\n", "-3>4", "aspas.1 = [2]\n# x\n"),
            ("aspas.1 = [\n  # x\n  2, # 2\n]\nroas = []", "-1>2", "  # x\naspas = {}\nroas = []"),
            ("aspas.1 = [2]\n", "-1>2; +3>4", "aspas.AS3 = [\"AS4\"]\n"),
            ("[holder.aspas] # x\n\"as1\" = [2] # 1\n", "-1>2", "[holder.aspas] # x\n"),
            ("[holder.aspas] # x\n", "+1>2", "[holder.aspas] # x\nAS1 = [\"AS2\"]\n"),
            ("aspas.1 = ['AS0']", "+1>2", "aspas.1 = ['AS2']"),
            ("aspas.1 = ['AS2']", "+1>0", "aspas.1 = ['AS2']"),
            ("aspas.1 = ['AS2']", "+1>0; -1>2", "aspas.1 = ['AS0']"),
        ],
    );
}

#[test]
fn holders_may_be_inline_tables() {
    check(
        "holder = [\n  { name = 'b', roas = ['@1'] },\n  { name = 'a', resources = [1, 3]",
        &[
            (" },\n]", "+@1; +1>2", ", roas = [\"@1\"], aspas.AS1 = [\"AS2\"] },\n]"),
            (", aspas.1 = [2], roas = [], aspas.3 = [4] }]", "-3>4", ", aspas.1 = [2], roas = [] }]"),
            (", aspas.1 = [2], roas = [] }]", "-1>2", ", aspas = {}, roas = [] }]"),
            (", aspas = { 1 = [2] } }]", "-1>2", ", aspas = {} }]"),
        ],
    );
}

#[test]
fn what_was_watched_stays_watched() {
    check(
        "[[holder]]\nname = 'a'\n",
        &[
            ("roas = ['@1']\n", "-@1", "roas = []\nresources = [\"10.1.0.0/16\"]\n"),
            ("roas = ['@1']\n", "-@1; +10.1.0.0/16 AS2", "roas = ['10.1.0.0/16 AS2']\n"),
            (
                "resources = ['10.1.0.0/17']\nroas = ['@1', '10.1.128.0/24 AS1']",
                "-@1; -10.1.128.0/24 AS1",
                "resources = ['10.1.0.0/17', '10.1.0.0/16']\nroas = []",
            ),
            (
                "resources = []\nrouter-keys = ['AS1 @K']\naspas = { 3 = [4] }",
                "-AS1 @K; -3>4",
                "resources = [\"AS1\", \"AS3\"]\nrouter-keys = []\naspas = {}",
            ),
        ],
    );
}

#[test]
fn the_encoding_and_its_mark_stay() {
    let encodings: [fn(&str) -> Vec<u8>; 3] = [
        |text| text.into(),
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for (encode, mark) in encodings.into_iter().flat_map(|it| [(it, ""), (it, "\u{feff}")]) {
        let file = |providers| encode(&format!("{mark}{HEAD}# Zürich\r\naspas.1 = [{providers}]\n"));
        assert_eq!(amended(&file("2, 3"), "-1>2"), Ok(file("3")));
    }
}

#[test]
fn an_error_leaves_the_file_alone() {
    let protected = format!("{HEAD}protect = true\nroas = ['10.0.0.0/7 AS1']");
    for (text, changes, cause) in [
        (HEAD, "+1>2; +3>3", "after the change, AS3 cannot be its own provider"),
        ("[[holder]]\nname = 'b'\nresources = [1]", "+1>2", "there is no holder named \"a\""),
        ("[[holder]]\nnam = 'a'", "+1>2", "unknown field `nam`"),
        (&protected, "-10.0.0.0/7 AS1", "10.0.0.0/7 would stay watched only in `resources`"),
    ] {
        let error = amended(text.as_bytes(), changes).unwrap_err();
        assert!(error.starts_with(cause), "{error}");
    }
}

#[test]
#[cfg(unix)]
fn a_link_is_followed_and_permissions_stay() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let directory = tempfile::tempdir().unwrap();
    let (link, target) = (directory.path().join("link"), directory.path().join("target"));
    fs::write(&target, HEAD).unwrap();
    fs::set_permissions(&target, fs::Permissions::from_mode(0o640)).unwrap();
    symlink("target", &link).unwrap();
    amend(&link, &amendments("+1>2")).unwrap();
    assert!(link.is_symlink() && fs::read_to_string(&target).unwrap().contains("aspas"));
    assert_eq!(target.metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

proptest::proptest! {
    /// Whatever lies between the items, the edit succeeds, which means that it reads back as it was meant.
    #[test]
    fn any_layout_can_be_amended(
        gaps in proptest::collection::vec("( |\t|\u{a0}|\n|\r\n|# é, ]\n){0,3}", 8),
        has_last_comma: bool,
        changes in "[+-]1>[2-5](; [+-]1>[2-5]){0,4}",
    ) {
        let tokens = ["[", "2", ",", "'AS3'", ",", "4", if has_last_comma { "," } else { "" }, "]"];
        let list: String = tokens.iter().zip(&gaps).flat_map(|(token, gap)| [token, gap.as_str()]).collect();
        for form in ["aspas.1 = @", "aspas = { 6 = [7], 1 = @ }", "aspas = { 1 = @, 6 = [7] }"] {
            amended(format!("{HEAD}{}", form.replace('@', &list)).as_bytes(), &changes).unwrap();
        }
    }
}
