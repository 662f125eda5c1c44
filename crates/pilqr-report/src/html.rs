//! Putting text into HTML.

/// Makes text safe within an HTML element or a quoted attribute.
pub(crate) fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// As [`escape`], for the content of an element. What stands between two backticks is shown as code.
pub(crate) fn prose(text: &str) -> String {
    let (mut html, mut rest) = (String::new(), text);
    while let Some((before, (code, after))) =
        rest.split_once('`').and_then(|(before, rest)| Some((before, rest.split_once('`')?)))
    {
        html += &format!("{}<code>{}</code>", escape(before), escape(code));
        rest = after;
    }
    html + &escape(rest)
}

/// Replaces each `{{name}}` in one pass, so that nothing inserted is taken for a name.
pub(crate) fn fill(template: &str, parts: &[(&str, &str)]) -> String {
    let replace = |piece: &str| match piece.split_once("}}") {
        Some((name, rest)) => parts.iter().find(|part| part.0 == name).map_or("", |part| part.1).to_owned() + rest,
        None => piece.to_owned(),
    };
    template.split("{{").map(replace).collect()
}
