// Judges the answers to the book's exercises. This is stnoise/companion/_answers.py in JavaScript,
// except that the hint has a box of its own. tests/test_book.py holds the two against each other.
const stnoiseAnswers = (() => {
  const CLOSE = 0.1;
  const ORDINALS = ["first", "second", "third", "fourth", "fifth", "sixth"];
  const FILLERS = new Set(
    `np numpy scipy linalg it is s the a routine function
     decomposition factorisation factorization factor method`.split(/\s+/),
  );
  const CONSTANTS = new Map([["e", Math.E], ["pi", Math.PI], ["π", Math.PI]]);
  const FUNCTIONS = new Map([
    ["exp", Math.exp], ["sqrt", Math.sqrt], ["ln", Math.log], ["log", Math.log],
  ]);

  const GROUPED_THOUSANDS = /(?<![\d.,])[1-9]\d{0,2}(,\d{3})+(?![\d,])/g;
  const COMMA_BETWEEN_DIGITS = /(?<=\d),(?=\d)/g;
  const REWRITES = [
    [/[−–—]/g, "-"],
    [/\^/g, "**"],
    [/%/g, "/100"],
    [/\band\b/g, ";"],
    [/[^,;=:≈]*[=:≈]/g, " "],
    [/[×·]|(?<=[\d)]) *x *(?=[\d(])/g, "*"],
    [/(?<![\w.])([\d.]+) ?((?:pi|π)(?:\*\*\d+)?)/g, "($1*$2)"],
    [/(?<=[\d)])(?=\(|sqrt|exp|ln|log)/g, "*"],
    [/(?<=[\d)]) +(?!(?:e|pi)\b)[A-Za-zλτ]+(?= *(?:[,;]|$))/g, ""],
  ];
  const DIGITS = String.raw`\d(?:_?\d)*`;
  const NUMBER = String.raw`(?:${DIGITS}(?:\.(?:${DIGITS})?)?|\.${DIGITS})(?:[eE][+-]?${DIGITS})?`;
  const NAME = String.raw`[\p{L}_][\p{L}\d_]*`;
  const TOKEN = new RegExp(String.raw`${NUMBER}|${NAME}|\*\*|\S`, "gu");
  const is = (pattern, token) => new RegExp(`^${pattern}$`, "u").test(token ?? "");

  // Python raises an error where JavaScript goes on with infinity. NaN stands for that error here.
  const checked = (x) => (Number.isFinite(x) ? x : NaN);
  const asNumber = (x) => (Array.isArray(x) ? NaN : x); // a list is no operand

  // The items of simple arithmetic with commas between, by Python's grammar, or null if the text
  // breaks that. Nothing in the text is run as code.
  function parse(text) {
    const tokens = text.match(TOKEN) ?? [];
    const take = (...options) => (options.includes(tokens[0]) ? tokens.shift() : null);
    const expect = (token) => {
      if (!take(token)) throw new SyntaxError();
    };

    // A number, or an array if there is a comma.
    function list(end) {
      const items = [sum()];
      if (tokens[0] !== ",") return items[0];
      while (take(",") && tokens[0] !== end) items.push(sum());
      return items;
    }
    function sum() {
      let value = product();
      for (let sign; (sign = take("+", "-")); ) {
        value = asNumber(value) + (sign === "+" ? 1 : -1) * asNumber(product());
      }
      return value;
    }
    function product() {
      let value = signed();
      for (let operator; (operator = take("*", "/")); ) {
        const [left, right] = [value, signed()].map(asNumber);
        value = operator === "*" ? left * right : checked(left / right);
      }
      return value;
    }
    function signed() {
      const sign = take("+", "-");
      if (sign) return (sign === "+" ? 1 : -1) * asNumber(signed());
      const base = atom();
      if (!take("**")) return base;
      const [left, right] = [base, signed()].map(asNumber);
      return Number.isNaN(left) ? NaN : checked(left ** right);
    }
    function atom() {
      const bracket = take("(", "[");
      if (bracket) {
        const end = bracket === "(" ? ")" : "]";
        const inside = list(end);
        expect(end);
        return bracket === "[" && !Array.isArray(inside) ? [inside] : inside;
      }
      let token = tokens.shift();
      if (is(NUMBER, token) && !/^0[\d_]*[1-9][\d_]*$/.test(token)) { // Python refuses 05
        return Number(token.replaceAll("_", ""));
      }
      while (is(NAME, token) && take(".")) token = tokens.shift(); // np.pi is pi
      if (!is(NAME, token)) throw new SyntaxError();
      if (!take("(")) return CONSTANTS.get(token) ?? NaN;
      const argument = [list(")")].flat();
      expect(")");
      return argument.length === 1 ? checked(FUNCTIONS.get(token)?.(asNumber(argument[0]))) : NaN;
    }

    try {
      const whole = list(undefined);
      return tokens.length ? null : (Array.isArray(whole) ? whole : [whole]).map(asNumber);
    } catch {
      return null;
    }
  }

  // A comma may separate two numbers, group thousands or be a decimal point. A space may separate
  // numbers too. The first reading that gives as many numbers as were asked for is the one meant.
  function numbersIn(answer, expected) {
    let text = answer.trim().replace(/\.+$/, "");
    for (const [pattern, replacement] of REWRITES) text = text.replace(pattern, replacement);
    const decimalCommas = text.replace(COMMA_BETWEEN_DIGITS, ".");
    const readings = [
      text,
      text.replace(GROUPED_THOUSANDS, (number) => number.replaceAll(",", "")),
      decimalCommas,
      text.trim().split(/\s+/).join(","),
      decimalCommas.trim().split(/\s+/).join(","),
    ];
    for (const reading of readings) {
      const numbers = parse(reading.replaceAll(";", ","));
      if (numbers?.length === expected) return numbers.some(Number.isNaN) ? [] : numbers;
    }
    return [];
  }

  function findings(good, close) {
    const parts = good.map((isGood, i) => {
      const which = i < ORDINALS.length ? `the ${ORDINALS[i]} number` : `number ${i + 1}`;
      return `${which} is ${isGood ? "right" : close[i] ? "close" : "off"}`;
    });
    const sentence = parts.join(", and ");
    return ` ${sentence[0].toUpperCase()}${sentence.slice(1)}.`;
  }

  function replyToNumbers(answer, right, within) {
    const given = numbersIn(answer, right.length);
    if (given.length !== right.length) {
      const several = `${right.length} numbers, with commas between`;
      return `Not yet: the answer should be ${right.length > 1 ? several : "one number"}.`;
    }
    const near = (xs, ys, share) => xs.map((x, i) => Math.abs(x - ys[i]) <= share * Math.abs(ys[i]));
    const sorted = (xs) => [...xs].sort((a, b) => a - b);
    const good = near(given, right, within);
    const close = near(given, right, Math.max(CLOSE, 2 * within));
    if (good.every(Boolean)) return "Right.";
    const found = right.length > 1 ? findings(good, close) : "";
    if (near(sorted(given), sorted(right), within).every(Boolean)) {
      return "Not yet. The values are right, but in the wrong order.";
    }
    if (close.every(Boolean)) {
      const percent = Number((100 * within).toPrecision(6));
      return `Not yet, but close.${found} The check allows ${percent} %, so keep more digits, or ` +
        "look for a small term that you left out.";
    }
    return `Not yet.${found}`;
  }

  function replyToWord(answer, right) {
    const words = (text) => [...new Set(text.toLowerCase().match(/[\p{L}\p{N}_]+/gu) ?? [text.trim()])];
    const [given, wanted] = [words(answer), words(right)];
    const hasAll = wanted.every((word) => given.includes(word));
    if (hasAll && given.every((word) => wanted.includes(word) || FILLERS.has(word))) return "Right.";
    const names = given.filter((word) => !FILLERS.has(word));
    return names.length > wanted.length ? "Not yet: give one name, and nothing else." : "Not yet.";
  }

  function reply(answer, right, within) {
    const isWord = typeof right[0] === "string";
    return isWord ? replyToWord(answer, right[0]) : replyToNumbers(answer, right, within);
  }

  document.addEventListener("DOMContentLoaded", () => {
    for (const form of document.querySelectorAll("form.exercise")) {
      const [field, status] = form.querySelectorAll("input, [role=status]");
      field.addEventListener("input", () => (status.textContent = ""));
      form.addEventListener("submit", (event) => {
        event.preventDefault();
        // Quotes make a text in Python, so a notebook's check never sees them either.
        const answer = field.value.trim().replace(/^(["'])(.*)\1$/, "$2");
        const right = JSON.parse(atob(form.dataset.key));
        status.textContent = answer
          ? reply(answer, right, Number(form.dataset.within))
          : "No answer yet. Type yours into the field above.";
      });
    }
  });
  return { reply };
})();
