// The mathematics of the page, as in ranktables.lookup. Every decision is made in integers.
// A statistic's value is its numerator over a scale, and a fraction is [top, bottom].
"use strict";

// A typed decimal stands for an attainable level or value within one part in this many.
const ALLOWANCE = 10n ** 12n;

const abs = (a) => (a < 0n ? -a : a);
const floorDivide = (a, b) => (a - (((a % b) + b) % b)) / b;
const ceilDivide = (a, b) => -floorDivide(-a, b);

function gcd(a, b) {
  while (b) [a, b] = [b, a % b];
  return abs(a);
}

function reduced([top, bottom]) {
  const common = gcd(top, bottom);
  return [top / common, bottom / common];
}

/** The number of leading places, of `length`, at which `holds` is true. */
function bisect(length, holds) {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (holds(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Reads 0.05, 0,05, 5%, 1/20 and 0.05/3, or gives null. Only a lone decimal has `decimals`. */
function parseNumber(text) {
  const parts = text.replaceAll("\u2212", "-").split("/").map(parseDecimal);
  if (parts.length > 2 || parts.includes(null)) return null;
  if (parts.length === 1) return parts[0];
  const [[a, b], [c, d]] = parts.map((part) => part.fraction);
  return c > 0n ? { fraction: [a * d, b * c], decimals: null } : null;
}

function parseDecimal(text) {
  const word = text.trim();
  const found = /^([-+]?)(\d{0,40})(?:[.,](\d{0,40}))?(?:e([-+]?\d{1,3}))? ?(%?)$/i.exec(word);
  const mayBeThousands = /^[-+]?[1-9]\d{0,2},\d{3}$/.test(word);
  if (!found || !(found[2] || found[3]) || mayBeThousands) return null;
  const [, sign, integer, part = "", exponent = "0", percent] = found;
  const digits = part.replace(/0+$/, "");
  const places = digits.length - Number(exponent) + (percent ? 2 : 0);
  const top = BigInt(sign + (integer + digits || "0")) * 10n ** BigInt(Math.max(-places, 0));
  const decimals = /^[-+]?\d+$/.test(word) ? null : Math.max(places, 0);
  return { fraction: [top, 10n ** BigInt(Math.max(places, 0))], decimals };
}

class NullDistribution {
  /** `line` is "gaps between numerators;counts;whether the upper half mirrors these". */
  constructor(line, origin, sign, scale) {
    const [gaps, counts, symmetric] = line.split(";").map((part) => part.split(",").map(BigInt));
    let numerator = 0n;
    const numerators = gaps.map((gap) => (numerator += gap));
    if (symmetric[0]) {
      const span = numerators.pop(); // the first and last numerators' sum follows the lower half
      for (let i = numerators.length - 1 - (2n * numerators.at(-1) === span); i >= 0; i--) {
        numerators.push(span - numerators[i]);
        counts.push(counts[i]);
      }
    }
    this.numerators = numerators.map((each) => origin + sign * each);
    if (sign < 0n) [this.numerators, counts].forEach((list) => list.reverse());
    this.scale = scale;
    this.below = [0n]; // below[i] counts the outcomes before numerator i
    for (const count of counts) this.below.push(this.below.at(-1) + count);
    this.total = this.below.at(-1);
  }

  /** The numerator that is `place` steps in from one end; null past either end. */
  numeratorFromEnd(place, upper) {
    return this.numerators[upper ? this.numerators.length - 1 - place : place] ?? null;
  }

  /** The outcomes at the `values` most extreme numerators of one end. */
  countFromEnd(values, upper) {
    return upper ? this.total - this.below[this.numerators.length - values] : this.below[values];
  }

  /** One tail at alpha: the critical value, the boundary beside it, and how often that rejects. */
  cut([top, bottom], isDecimal, upper) {
    const excess = (values) => this.countFromEnd(values, upper) * bottom - top * this.total;
    const isMeant = (values) => isDecimal && abs(excess(values)) * ALLOWANCE <= top * this.total;
    let taken = bisect(this.numerators.length, (i) => excess(i + 1) <= 0n);
    if (taken + 1 < this.numerators.length && isMeant(taken + 1)) taken += 1;
    const step = excess(taken + 1) - excess(taken);
    return {
      upper,
      critical: this.numeratorFromEnd(taken - 1, upper),
      boundary: this.numeratorFromEnd(taken, upper),
      count: this.countFromEnd(taken, upper),
      probability: [isMeant(taken) ? 0n : -excess(taken), step],
    };
  }

  /** A two-sided test has half of alpha in each tail. */
  cuts({ fraction: [top, bottom], decimals }, tail) {
    const sides = tail === "two-sided" ? [false, true] : [tail === "upper"];
    const each = [top, bottom * BigInt(sides.length)];
    return sides.map((upper) => this.cut(each, decimals !== null, upper));
  }

  smallestLevel(tail) {
    const [lower, upper] = [false, true].map((side) => this.countFromEnd(1, side));
    return this.levelOf(lower, upper, tail);
  }

  /** The p-value of a numerator, given as a fraction. Two-sided, twice the smaller tail. */
  level([top, bottom], tail) {
    const through = bisect(this.numerators.length, (i) => this.numerators[i] * bottom <= top);
    const before = bisect(this.numerators.length, (i) => this.numerators[i] * bottom < top);
    return this.levelOf(this.below[through], this.total - this.below[before], tail);
  }

  levelOf(lower, upper, tail) {
    const doubled = 2n * (lower < upper ? lower : upper);
    const count = { lower, upper }[tail] ?? (doubled < this.total ? doubled : this.total);
    return [count, this.total];
  }

  /** The attainable numerators within a radius of a numerator. Both are fractions. */
  numeratorsNear([top, bottom], [radius, over]) {
    return this.numerators.filter(
      (numerator) => abs(numerator * bottom - top) * over <= radius * bottom,
    );
  }

  /** The attainable numerator that a typed value is; null if there is none. */
  numeratorOf({ fraction: [top, bottom], decimals }, integerValued) {
    const size = abs(top) > bottom ? abs(top) : bottom;
    const radius = decimals === null || integerValued ? 0n : size * this.scale;
    return this.numeratorsNear([top * this.scale, bottom], [radius, bottom * ALLOWANCE])[0] ?? null;
  }

  /** Of the attainable numerators that round to a typed value, the one with the highest p-value. */
  numeratorBeforeRounding({ fraction: [top, bottom], decimals }, tail) {
    if (decimals === null || decimals > 11) return null;
    const radius = [this.scale, 2n * 10n ** BigInt(decimals < 2 ? 3 : decimals)];
    const near = this.numeratorsNear([top * this.scale, bottom], radius);
    if (!near.length) return null;
    const [first, last] = [near[0], near.at(-1)].map(
      (numerator) => this.level([numerator, 1n], tail)[0],
    );
    return first >= last ? near[0] : near.at(-1);
  }

  /** A short decimal that cuts off exactly the same attainable values as a critical numerator. */
  criticalText(numerator, upper, integerValued) {
    if (integerValued) return String(numerator);
    const sign = upper ? -1n : 1n;
    const next =
      this.numerators[
        bisect(this.numerators.length, (i) => this.numerators[i] < numerator) + Number(sign)
      ];
    for (let digits = 4; ; digits++) {
      const unit = 10n ** BigInt(digits);
      const rounded = ceilDivide(sign * numerator * unit, this.scale);
      if (next === undefined || rounded * this.scale < sign * next * unit) {
        return withPoint(sign * rounded, digits);
      }
    }
  }
}

function isRejected(numerator, cuts) {
  const rejecting = cuts.filter((cut) => cut.critical !== null);
  return rejecting.some(({ critical, upper }) =>
    upper ? numerator >= critical : numerator <= critical,
  );
}

function withPoint(integer, decimals) {
  const digits = String(abs(integer)).padStart(decimals + 1, "0");
  const point = digits.length - decimals;
  return (
    (integer < 0n ? "-" : "") + digits.slice(0, point) + (decimals ? "." : "") + digits.slice(point)
  );
}

/** A fraction to so many significant digits. Halves go to the even digit, as they do in Python. */
function numberText([top, bottom], digits = 4) {
  if (top % bottom === 0n) return String(top / bottom);
  let decimals = 0;
  while (abs(top) * 10n ** BigInt(decimals) < bottom * 10n ** BigInt(digits - 1)) decimals++;
  const scaled = abs(top) * 10n ** BigInt(decimals);
  const [quotient, twiceRest] = [scaled / bottom, 2n * (scaled % bottom)];
  const up = twiceRest > bottom || (twiceRest === bottom && quotient % 2n === 1n);
  const rounded = (quotient + BigInt(up)) * (top < 0n ? -1n : 1n);
  const exponent = String(abs(rounded)).length - 1 - decimals;
  const trimmed = (text) => (text.includes(".") ? text.replace(/\.?0+$/, "") : text);
  if (exponent >= -4) return trimmed(withPoint(rounded, decimals));
  const mantissa = trimmed(withPoint(rounded, decimals + exponent));
  return `${mantissa}e-${String(-exponent).padStart(2, "0")}`;
}

const toNumber = (fraction) => Number(numberText(fraction, 15));
