//! The tokens of a formula.

use std::ops::Range;

/// The most characters of a formula.
const MAX_LENGTH: usize = 10_000;

/// Longer symbols stand before those that they start with.
const SYMBOLS: [&str; 15] = ["**", "<=", ">=", "==", "!=", "<", ">", "+", "-", "*", "/", "^", "(", ")", ","];

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct SyntaxError {
    /// The characters at fault, counted from 0.
    pub place: Range<usize>,
    pub cause: String,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Token {
    Number(f64),
    Name(String),
    Symbol(&'static str),
    End,
}

pub(super) type Parsed<T = usize> = Result<T, SyntaxError>;

pub(super) fn fail<T>(place: Range<usize>, cause: impl ToString) -> Parsed<T> {
    Err(SyntaxError { place, cause: cause.to_string() })
}

/// The number of characters in the number that `rest` starts with.
fn number_length(rest: &[char]) -> usize {
    let digits = |from: usize| from + rest[from..].iter().take_while(|c| c.is_ascii_digit()).count();
    let whole = digits(0);
    let mantissa = if rest.get(whole) == Some(&'.') { digits(whole + 1) } else { whole };
    match rest[mantissa..] {
        ['e' | 'E', '0'..='9', ..] => digits(mantissa + 1),
        ['e' | 'E', '+' | '-', '0'..='9', ..] => digits(mantissa + 2),
        _ => mantissa,
    }
}

/// The token that `rest` starts with, and its length.
fn token(rest: &[char]) -> Result<(Token, usize), String> {
    let text = |len: usize| rest[..len].iter().collect::<String>();
    let starts = |symbol: &&str| symbol.chars().eq(rest.iter().copied().take(symbol.len()));
    match rest {
        ['0'..='9', ..] | ['.', '0'..='9', ..] => {
            let len = number_length(rest);
            let value = text(len).parse().ok().filter(|value: &f64| value.is_finite());
            Ok((Token::Number(value.ok_or("this number is too large")?), len))
        }
        [first, ..] if first.is_alphabetic() || *first == '_' => {
            let len =
                rest.iter().take_while(|c| c.is_alphabetic() || c.is_ascii_digit() || **c == '_').count();
            Ok((Token::Name(text(len)), len))
        }
        _ => match (SYMBOLS.into_iter().find(starts), rest[0]) {
            (Some(symbol), _) => Ok((Token::Symbol(symbol), symbol.len())),
            (None, '=') => Err("write == for a comparison".to_owned()),
            (None, '&' | '|' | '!' | '~') => Err("write `and`, `or` or `not`".to_owned()),
            (None, '.') => Err("write a function or an operator without a point, as in sin(x)^2".to_owned()),
            (None, '²' | '³') => Err("write a power with ^".to_owned()),
            (None, _) => Err("this character has no meaning in a formula".to_owned()),
        },
    }
}

pub(super) fn tokens(text: &str) -> Parsed<Vec<(Token, Range<usize>)>> {
    let plain = |c: char| match c {
        '−' | '–' => '-',
        '×' | '·' => '*',
        other => other,
    };
    let chars: Vec<char> = text.chars().map(plain).collect();
    if chars.len() > MAX_LENGTH {
        return fail(MAX_LENGTH..MAX_LENGTH + 1, format!("a formula has at most {MAX_LENGTH} characters"));
    }
    let (mut tokens, mut at) = (Vec::new(), 0);
    while at < chars.len() {
        if chars[at].is_whitespace() {
            at += 1;
            continue;
        }
        let (token, len) = token(&chars[at..]).or_else(|cause| fail(at..at + 1, cause))?;
        tokens.push((token, at..at + len));
        at += len;
    }
    tokens.push((Token::End, at..at));
    Ok(tokens)
}
