//! What the number format of a cell says about its number.

use calamine::Style;

#[derive(Default)]
pub(super) struct NumberFormat {
    pub code: String,
    /// It shows a time, and no part of a date.
    pub is_time_only: bool,
    /// Those for numbers. There is often just one.
    sections: Vec<Section>,
}

/// The part of a format between semicolons.
#[derive(Default)]
struct Section {
    /// In lower case, and without what is quoted, escaped or in brackets.
    signs: String,
    /// Such as `<=` and 99999.
    condition: Option<(String, f64)>,
}

impl NumberFormat {
    pub fn of(style: &Style) -> Self {
        let Some(format) = &style.number_format else { return Self::default() };
        let code = format.format_code.clone();
        let sections = sections(&code);
        // A workbook does not spell out these two, which are times in each East Asian locale.
        let is_time_only = matches!(format.format_id, Some(32 | 33)) && code == "General"
            || sections.first().is_some_and(Section::is_time_only);
        Self { code, is_time_only, sections }
    }

    /// The digits up to which a number that is not negative is filled with zeros.
    pub fn least_digits(&self, number: f64) -> usize {
        let applies = |(position, section): &(usize, &Section)| match &section.condition {
            Some((signs, bound)) => signs.contains(match number {
                _ if number < *bound => '<',
                _ if number > *bound => '>',
                _ => '=',
            }),
            // Three are for the positive numbers, the negative ones and the rest.
            None => self.sections.len() < 3 || [number > 0.0, number < 0.0, true][*position],
        };
        self.sections.iter().enumerate().find(applies).map_or(0, |(_, it)| it.least_digits())
    }
}

impl Section {
    fn is_time_only(&self) -> bool {
        // Beside hours or seconds, `m` and `mm` are minutes. The rarer signs are for eras and weekdays.
        let dated = ["d", "mmm", "y", "e", "g", "b", "aaa"];
        self.signs.contains(['h', 's']) && !dated.iter().any(|sign| self.signs.contains(sign))
    }

    fn least_digits(&self) -> usize {
        // A percentage, an exponent, a fraction and thousands show other digits than the number's.
        let last_digit = self.signs.rfind(['0', '#', '?']).unwrap_or(0);
        if self.signs.contains(['%', 'e', '/'])
            || self.signs[last_digit..].contains(',')
            || self.signs.contains(",.")
        {
            return 0;
        }
        self.signs
            .bytes()
            .take_while(|sign| *sign != b'.')
            .filter(|sign| *sign == b'0')
            .count()
            .min(255)
    }
}

fn sections(code: &str) -> Vec<Section> {
    let (mut all, mut section, mut rest) = (Vec::new(), Section::default(), code.chars());
    while let Some(sign) = rest.next() {
        match sign {
            '"' => _ = rest.find(|sign| *sign == '"'),
            '\\' | '_' | '*' => _ = rest.next(),
            '[' => {
                let inside = String::from_iter(rest.by_ref().take_while(|sign| *sign != ']'));
                section.condition = condition(&inside).or(section.condition);
            }
            ';' => all.push(std::mem::take(&mut section)),
            _ => section.signs.push(sign.to_ascii_lowercase()),
        }
    }
    all.into_iter().chain([section]).filter(|it| !it.signs.contains('@')).take(3).collect()
}

fn condition(text: &str) -> Option<(String, f64)> {
    let bound = text.trim_start_matches(['<', '=', '>']);
    let signs = text.strip_suffix(bound).filter(|signs| !signs.is_empty())?;
    Some((signs.into(), bound.trim().parse().ok()?))
}
