// Totals for the authority model. A rule on one means what the same rule on its list does, so the model needs no change.

const COUNTED = ['level', 'flag'].flatMap((field) =>
  [0, 1].map((value) => [`${field}${value}`, { [field]: { eq: value } }]),
);

export const TOTALS = Object.fromEntries(COUNTED.map(([name, where]) => [name, { total: { list: 'members', where } }]));
export const TOTALS_DDL = `; alter table team ${COUNTED.map(([name]) => `add ${name} int not null default 0`).join(', ')}`;

/** The same rules, with a total in place of each list whose condition has one. */
export function withTotals(rules) {
  if (Array.isArray(rules)) return rules.map(withTotals);
  if (typeof rules !== 'object') return rules;
  const entries = Object.entries(rules).map(([key, it]) => {
    const [name] = COUNTED.find(([, where]) => JSON.stringify(where) === JSON.stringify(it.some ?? it.none)) ?? [];
    return name ? [name, it.some ? { gt: 0 } : { eq: 0 }] : [key, withTotals(it)];
  });
  return Object.fromEntries(entries);
}
