const WIDTH = 760;
const LEFT = 330;
const TOP = 64;
const BAR = 13;
const ROW = 2 * BAR + 12;
const COLOURS = ['#2456d6', '#b8690a'];

/** Two bars for each row, against a line at 1. A row is its label and its two values. */
export function barChart(title, series, rows) {
  const bottom = TOP + rows.length * ROW;
  const scale = (WIDTH - LEFT - 50) / Math.max(1, ...rows.flatMap(([, ...values]) => values));
  const text = (x, y, content, attributes = '') => `<text x="${x.toFixed(1)}" y="${y}" ${attributes}>${content}</text>`;
  const box = (x, y, width, colour) =>
    `<rect x="${x}" y="${y}" width="${width.toFixed(1)}" height="${BAR - 1}" fill="${colour}"/>`;
  const parts = [
    text(16, 26, title, 'font-size="15" font-weight="600"'),
    ...series.flatMap((name, index) => [
      box(LEFT + 130 * index, 38, BAR - 1, COLOURS[index]),
      text(LEFT + 130 * index + 18, 49, name),
    ]),
    `<path d="M${(LEFT + scale).toFixed(1)} ${TOP - 4}V${bottom}" stroke="#586273" stroke-dasharray="3 3"/>`,
    text(LEFT + scale, bottom + 14, 'pino alone', 'text-anchor="middle" fill="#586273"'),
    ...rows.flatMap(([label, ...values], row) => [
      text(LEFT - 10, TOP + row * ROW + BAR + 4, label, 'text-anchor="end"'),
      ...values.flatMap((value, index) => {
        const y = TOP + row * ROW + index * BAR;
        return [
          box(LEFT, y, value * scale, COLOURS[index]),
          text(
            LEFT + value * scale + 5,
            y + 10,
            value.toFixed(2),
            'font-size="11" stroke="#fff" stroke-width="3" paint-order="stroke"',
          ),
        ];
      }),
    ]),
  ];
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 26}" width="${WIDTH}" role="img" font-family="system-ui, sans-serif" font-size="12" fill="#1b212b">
<title>${title}</title>
<rect width="100%" height="100%" fill="#fff"/>
${parts.join('\n')}
</svg>
`;
}
