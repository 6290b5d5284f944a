//! The grammar of formulas, by recursive descent. Precedence is Python's, and comparisons chain as there.

use std::collections::HashSet;
use std::f64::consts::PI;
use std::ops::Range;
use std::str::FromStr;

use super::functions::{Binary, Unary};
use super::lexer::{Parsed, SyntaxError, Token, fail, tokens};
use super::{Builder, Formula, Node, Variable};

/// The most brackets, signs and powers within each other.
const MAX_DEPTH: usize = 64;

const VARIABLES: [(&str, Variable); 6] = [
    ("x", Variable::Axis(0)),
    ("y", Variable::Axis(1)),
    ("z", Variable::Axis(2)),
    ("r", Variable::Radius),
    ("t", Variable::Time),
    ("Tc", Variable::CriticalTemperature),
];

/// The variables that a formula may have. It always has t.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Names<'a> {
    /// Whether it is taken at each site, and so has the position and random numbers.
    pub at_sites: bool,
    /// Each stands for the [`Variable::Supplied`] of its place.
    pub supplied: &'a [&'a str],
}

impl Names<'_> {
    /// Those of a coefficient.
    pub const PLAIN: Self = Self { at_sites: true, supplied: &[] };

    fn variables(&self) -> impl Iterator<Item = (&str, Variable)> {
        let own = VARIABLES.into_iter().filter(|&(_, variable)| self.at_sites || variable == Variable::Time);
        self.supplied.iter().copied().zip((0..).map(Variable::Supplied)).chain(own)
    }

    fn find(&self, name: &str) -> Option<Variable> {
        self.variables().find(|&(known, _)| known == name).map(|(_, variable)| variable)
    }
}

/// Whether a word has a meaning in formulas already. That of a function does not count, since a bracket tells it.
pub(crate) fn is_reserved(word: &str) -> bool {
    Names::PLAIN.find(word).is_some() || ["pi", "rand", "randn", "and", "or", "not"].contains(&word)
}

struct Parser<'a> {
    names: Names<'a>,
    tokens: Vec<(Token, Range<usize>)>,
    next: usize,
    depth: usize,
    /// The occurrences of `rand` and `randn` so far.
    draws: usize,
    /// The nodes that are known to give 0 or 1.
    conditions: HashSet<usize>,
    builder: Builder,
}

impl FromStr for Formula {
    type Err = SyntaxError;

    fn from_str(text: &str) -> Parsed<Self> {
        Self::parse(text, Names::PLAIN)
    }
}

impl Formula {
    pub fn parse(text: &str, names: Names) -> Parsed<Self> {
        let mut parser = Parser {
            names,
            tokens: tokens(text)?,
            next: 0,
            depth: 0,
            draws: 0,
            conditions: HashSet::new(),
            builder: Builder::default(),
        };
        let root = parser.disjunction()?;
        match parser.tokens[parser.next].clone() {
            (Token::End, _) => Ok(parser.builder.finish(root)),
            (Token::Symbol(")"), place) => fail(place, "this bracket was not opened"),
            _ => parser.missing_operator(),
        }
    }
}

impl Parser<'_> {
    /// Passes the next token if it is one of some symbols or words, and returns that.
    fn take(&mut self, choices: &[&'static str]) -> Option<&'static str> {
        let text = match &self.tokens[self.next].0 {
            Token::Symbol(symbol) => symbol,
            Token::Name(name) => name.as_str(),
            _ => return None,
        };
        let found = choices.iter().copied().find(|&choice| choice == text);
        found.inspect(|_| self.next += 1)
    }

    fn missing_operator<T>(&self) -> Parsed<T> {
        match self.tokens[self.next].clone() {
            (Token::Symbol(","), place) => {
                fail(place, "a comma cannot stand here; write decimals with a point")
            }
            (_, place) => fail(place, "an operator is missing before this, such as *"),
        }
    }

    fn nested(&mut self, rule: fn(&mut Self) -> Parsed) -> Parsed {
        if self.depth == MAX_DEPTH {
            let place = self.tokens[self.next - 1].1.clone();
            return fail(place, format!("a formula is nested at most {MAX_DEPTH} deep"));
        }
        self.depth += 1;
        rule(self).inspect(|_| self.depth -= 1)
    }

    fn binary(&mut self, f: Binary, a: usize, b: usize) -> usize {
        self.builder.push(Node::Binary(f, a, b))
    }

    fn condition(&mut self, f: Binary, a: usize, b: usize) -> usize {
        let node = self.binary(f, a, b);
        self.conditions.insert(node);
        node
    }

    /// Logic on conditions is arithmetic, so it does not mix those on t with those on the position.
    fn not(&mut self, a: usize) -> usize {
        let is_condition = self.conditions.contains(&a);
        let number = self.builder.push(Node::number(is_condition.into()));
        self.condition(if is_condition { Binary::Subtract } else { Binary::Equal }, number, a)
    }

    fn or(&mut self, a: usize, b: usize) -> usize {
        let [a, b] = [a, b].map(|side| self.not(side));
        let neither = self.condition(Binary::Multiply, a, b);
        self.not(neither)
    }

    fn and(&mut self, a: usize, b: usize) -> usize {
        let [a, b] = [a, b].map(|side| self.not(side));
        let either_fails = self.or(a, b);
        self.not(either_fails)
    }

    /// A chain of `and` or of `or`.
    fn logical(
        &mut self,
        word: &'static str,
        join: fn(&mut Self, usize, usize) -> usize,
        operand: fn(&mut Self) -> Parsed,
    ) -> Parsed {
        let mut left = operand(self)?;
        while self.take(&[word]).is_some() {
            let right = operand(self)?;
            left = join(self, left, right);
        }
        Ok(left)
    }

    fn disjunction(&mut self) -> Parsed {
        self.logical("or", Self::or, |this| this.logical("and", Self::and, Self::negation))
    }

    fn negation(&mut self) -> Parsed {
        match self.take(&["not"]) {
            Some(_) => self.nested(Self::negation).map(|a| self.not(a)),
            None => self.comparison(),
        }
    }

    fn comparison(&mut self) -> Parsed {
        let (mut left, mut all) = (self.sum()?, None);
        while let Some(symbol) = self.take(&["<", "<=", ">", ">=", "==", "!="]) {
            let right = self.sum()?;
            let holds = match symbol {
                "<" => self.condition(Binary::Less, left, right),
                "<=" => self.condition(Binary::LessOrEqual, left, right),
                ">" => self.condition(Binary::Less, right, left),
                ">=" => self.condition(Binary::LessOrEqual, right, left),
                _ => self.condition(Binary::Equal, left, right),
            };
            let holds = if symbol == "!=" { self.not(holds) } else { holds };
            all = Some(all.map_or(holds, |earlier| self.condition(Binary::Multiply, earlier, holds)));
            left = right;
        }
        Ok(all.unwrap_or(left))
    }

    fn sum(&mut self) -> Parsed {
        let mut left = self.product()?;
        while let Some(symbol) = self.take(&["+", "-"]) {
            let right = self.product()?;
            left = self.binary(if symbol == "+" { Binary::Add } else { Binary::Subtract }, left, right);
        }
        Ok(left)
    }

    fn product(&mut self) -> Parsed {
        let mut left = self.signed()?;
        while let Some(symbol) = self.take(&["*", "/"]) {
            let right = self.signed()?;
            left = self.binary(if symbol == "*" { Binary::Multiply } else { Binary::Divide }, left, right);
        }
        Ok(left)
    }

    fn signed(&mut self) -> Parsed {
        match self.take(&["-", "+"]) {
            Some("-") => self.nested(Self::signed).map(|a| self.builder.push(Node::Unary(Unary::Negate, a))),
            Some(_) => self.nested(Self::signed),
            None => self.power(),
        }
    }

    fn power(&mut self) -> Parsed {
        let base = self.atom()?;
        match self.take(&["^", "**"]) {
            Some(_) => self.nested(Self::signed).map(|exponent| self.binary(Binary::Power, base, exponent)),
            None => Ok(base),
        }
    }

    fn atom(&mut self) -> Parsed {
        let (token, place) = self.tokens[self.next].clone();
        self.next += 1;
        match token {
            Token::Number(value) => {
                let number = self.builder.push(Node::number(value));
                // A temperature may be written 1.05Tc.
                Ok(self.take(&["Tc"]).map_or(number, |_| {
                    let unit = self.builder.push(Node::Variable(Variable::CriticalTemperature));
                    self.binary(Binary::Multiply, number, unit)
                }))
            }
            Token::Name(name) => self.named(&name, place),
            Token::Symbol("(") => {
                let inner = self.nested(Self::disjunction)?;
                self.close(place).map(|()| inner)
            }
            _ => fail(place, "a number, a name or a bracket is missing"),
        }
    }

    fn close(&mut self, opened: Range<usize>) -> Parsed<()> {
        match (self.take(&[")"]), &self.tokens[self.next].0) {
            (Some(_), _) => Ok(()),
            (None, Token::End) => fail(opened, "this bracket is not closed"),
            (None, _) => self.missing_operator(),
        }
    }

    fn named(&mut self, name: &str, place: Range<usize>) -> Parsed {
        fn find<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
            table.iter().find(|(known, _)| *known == name).map(|&(_, meaning)| meaning)
        }
        let is_called = self.tokens[self.next].0 == Token::Symbol("(");
        let node = if let Some(variable) = self.names.find(name).filter(|_| !is_called) {
            Node::Variable(variable)
        } else if let Some(f) = find(&Unary::NAMED, name) {
            let [a] = self.arguments(name)?[..] else {
                return fail(place, format!("{name} takes one argument"));
            };
            Node::Unary(f, a)
        } else if let Some(f) = find(&Binary::NAMED, name) {
            return match self.arguments(name)?[..] {
                [first, ref rest @ ..] if rest.len() == 1 || (rest.len() > 1 && f != Binary::Atan2) => {
                    Ok(rest.iter().fold(first, |so_far, &next| self.binary(f, so_far, next)))
                }
                _ => fail(place, format!("{name} takes two arguments")),
            };
        } else if self.names.at_sites && matches!(name, "rand" | "randn") {
            if self.take(&["("]).is_some() && self.take(&[")"]).is_none() {
                return fail(place, format!("{name} takes no argument"));
            }
            self.draws += 1;
            Node::Variable(if name == "rand" { Variable::Uniform } else { Variable::Normal }(self.draws))
        } else if let "pi" | "π" = name {
            Node::number(PI)
        } else {
            Node::Variable(
                self.names.find(name).map_or_else(|| fail(place, unknown_name(name, self.names)), Ok)?,
            )
        };
        Ok(self.builder.push(node))
    }

    fn arguments(&mut self, function: &str) -> Parsed<Vec<usize>> {
        let opened = self.tokens[self.next].1.clone();
        if self.take(&["("]).is_none() {
            return fail(opened, format!("{function} needs brackets, as in {function}(x)"));
        }
        let mut arguments = vec![self.nested(Self::disjunction)?];
        while self.take(&[","]).is_some() {
            arguments.push(self.nested(Self::disjunction)?);
        }
        self.close(opened).map(|()| arguments)
    }
}

fn unknown_name(name: &str, names: Names) -> String {
    let hint = match name {
        "ln" => "write log; ",
        "e" => "write exp(1); ",
        "where" | "if" | "heaviside" => "multiply by a condition, as in 2*(x > 0); ",
        _ if !names.at_sites && (name == "m" || is_reserved(name)) => {
            "define a measure for what is taken at the sites; "
        }
        _ => "",
    };
    let functions = Unary::NAMED.map(|(name, _)| name).into_iter().chain(Binary::NAMED.map(|(name, _)| name));
    let mut variables: Vec<&str> = names.variables().map(|(name, _)| name).collect();
    if names.at_sites && names.supplied.len() > 4 {
        variables.splice(3..names.supplied.len() - 1, ["…"]);
    }
    format!(
        "this name is unknown; {hint}a formula has {}{}, and the functions {}",
        variables.join(", "),
        if names.at_sites { ", pi, rand and randn" } else { " and pi" },
        functions.collect::<Vec<_>>().join(" ")
    )
}
