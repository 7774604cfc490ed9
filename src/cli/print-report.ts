/** A list longer than this is folded. */
const LONGEST = 7;
const SHOWN_WHEN_FOLDED = 5;

/** Each section that has lines, under its title. */
export function printReport(sections: Record<string, readonly string[]>, showsAll: boolean): string {
  const texts = Object.entries(sections).flatMap(([title, lines]) => {
    const rest = lines.length - SHOWN_WHEN_FOLDED;
    const shown =
      showsAll || lines.length <= LONGEST
        ? lines
        : [...lines.slice(0, SHOWN_WHEN_FOLDED), `…and ${rest} more, of ${lines.length}; --all lists them.`];
    return lines.length === 0 ? [] : `${title}:\n${shown.map((line) => `  ${line}\n`).join('')}`;
  });
  return texts.join('\n');
}
