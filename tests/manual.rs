//! `manual` and `completions`.

#[path = "support/mod.rs"]
pub mod support;

use support::Witness;

#[test]
fn the_man_page_has_every_command_with_its_own_flags() {
    let witness = Witness::default();
    let (page, help) = (witness.run(&["manual"]), witness.run(&["--help"]));
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands =
        Vec::from_iter(listed.filter(|it| !it.starts_with("   ")).flat_map(|it| it.split_whitespace().next()));
    assert!(commands.contains(&"scan"), "{help}");
    for command in commands.into_iter().filter(|it| *it != "help").chain(["findings ack"]) {
        assert!(page.contains(&format!(".SS \"rpki-witness {command}\"")), "{command}");
    }
    assert!(page.contains(r"\-\-watch") && page.contains(r"\-\-redate"));
    assert_eq!(page.matches("The state directory [default").count(), 1);
}

#[test]
fn every_shell_gets_the_commands_and_flags() {
    let witness = Witness::default();
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let script = witness.run(&["completions", shell]);
        assert!(["rpki-witness", "findings", "fail-on"].iter().all(|word| script.contains(word)), "{shell}");
    }
    assert!(!witness.state().exists());
}
