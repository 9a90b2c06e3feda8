-- What the file does not store is counted by the split-up algorithm (van de Wiel, 2001): cut the
-- groups of equal values into a low and a high side, count each side's sums of scores, and join the
-- two. A score is a doubled mid-rank. A state is one integer, 2^20 * (values chosen) + (their sum);
-- where any number may be chosen, m is NULL and a state is the sum alone. Counts are doubles, which
-- hold the 2^1000 subsets of 1,000 values.
--
-- SQLite 3.54 limits a statement's size with each reference to a step written out, so the steps
-- pass on what the next ones need.
--
-- First, a bound on the states and on the cost so far as each side grows: side 1 from the bottom.
growth(side, place, m, n, observed, size, score, seen, scores, states, cost) AS (
  SELECT side, iif(side = 1, 0, group_count + 1), m, n, observed, 0, 0, 0, 0, 1, 0
  FROM summary, (SELECT 1 AS side UNION ALL SELECT -1)
  WHERE fault ISNULL AND pooled <= 1000 AND NOT EXISTS (SELECT 1 FROM stored)
  UNION ALL
  SELECT side, t.place, m, n, observed, t.size, t.score, seen + t.size, scores + t.size * t.score,
         min(states * (1 + coalesce(min(t.size, m, n), t.size)),
             1 + coalesce(min(seen + t.size, m + 1, n + 1) * min(seen + t.size, m + 1, n + 1)
                            * (3 * (seen + t.size) - 2 * min(seen + t.size, m, n)) / 3
                            + seen + t.size,
                          scores + t.size * t.score)),
         cost + states * (2 + coalesce(min(t.size, m, n), t.size))
  FROM growth g, ties t WHERE t.place = g.place + side
),
cut AS MATERIALIZED (
  SELECT place - (side = -1) AS last_low, max(max(place)) OVER () AS top,
         (coalesce(m, 0) << 20) + observed AS target, sum(cost + 5 * states) AS total_cost
  FROM growth GROUP BY 1 ORDER BY total_cost LIMIT 1
),
binomials(size, k, ways) AS (
  SELECT size, 0, 1.0 FROM (SELECT size FROM ties UNION SELECT pooled FROM summary)
  WHERE size <= 1000
  UNION ALL
  SELECT size, k + 1, ways * (size - k) / (k + 1) FROM binomials WHERE k < size
),
-- Each way to choose from a group, and the states from which m can still be met after it.
choices AS MATERIALIZED (
  SELECT side, place, k * (((m NOTNULL) << 20) + score) AS step, ways,
         coalesce(seen - n - k, 0) << 20 AS least, coalesce(m - k + 1, 1) << 20 AS beyond
  FROM growth JOIN binomials USING (size) WHERE coalesce(k BETWEEN size - n AND m, 1)
),
-- A recursive step cannot aggregate, but its subquery can: the counts travel as one JSON object.
sides(side, place, last, target, counts) AS (
  SELECT side, iif(side = 1, 0, top), last_low + (side = -1), target, '{"0":1.0}'
  FROM cut, (SELECT 1 AS side UNION ALL SELECT -1) WHERE total_cost <= 8e6
  UNION ALL
  SELECT side, place + side, last, target, (
    SELECT json_group_object(CAST(state AS TEXT), ways) FROM (
      SELECT j.key + c.step AS state, total(j.value * c.ways) AS ways
      FROM choices c CROSS JOIN json_each(s.counts) j
      WHERE c.side = s.side AND c.place = s.place + s.side
        AND j.key + 0 BETWEEN c.least AND c.beyond - 1
      GROUP BY 1
    )
  )
  FROM sides s WHERE place <> last
),
-- A high state stands at the low state with which it would give the observed sum.
joined AS (
  SELECT high,
         total(low) OVER (PARTITION BY chosen ORDER BY state) AS at_most,
         total(low) OVER (PARTITION BY chosen ORDER BY state DESC) AS at_least
  FROM (
    SELECT CASE side WHEN 1 THEN j.key >> 20 ELSE (target >> 20) - (j.key >> 20) END AS chosen,
           CASE side WHEN 1 THEN j.key + 0 ELSE target - j.key END AS state,
           j.value * (side = 1) AS low, j.value * (side = -1) AS high
    FROM sides CROSS JOIN json_each(counts) j WHERE place = last
  )
),
counted AS (
  SELECT min(1.0, sum(high * at_most) / outcomes) AS p_lower,
         min(1.0, sum(high * at_least) / outcomes) AS p_upper
  FROM (SELECT total(ways) AS outcomes FROM summary, binomials
        WHERE size = pooled AND k = coalesce(m, k)) CROSS JOIN joined
)
SELECT statistic, p_lower, p_upper, min(1.0, 2 * p_lower, 2 * p_upper) AS p_two_sided,
       CASE WHEN fault NOTNULL THEN fault
            WHEN p_lower ISNULL
            THEN 'Counting ' || pooled || ' ranks is past this recipe''s limit. '
              || 'The ranktables command and Python package go further.'
            ELSE (SELECT 'Values near ' || value || ' seem to differ only by rounding error, and '
                    || 'were not tied. If they should be, round them.'
                  FROM ties WHERE typeof(value - previous) = 'real' AND value - previous < min(
                    1e-11 * abs(value), (SELECT 1e-9 * (max(value) - min(value)) FROM ties)))
       END AS note
FROM (SELECT fault, pooled, CASE WHEN fault ISNULL THEN statistic END AS statistic FROM summary)
LEFT JOIN (SELECT * FROM stored UNION ALL SELECT * FROM counted)
  ON fault ISNULL AND p_lower NOTNULL;
