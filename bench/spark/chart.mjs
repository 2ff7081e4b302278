const ROW = 26;
const LEFT = 190;
const WIDTH = 480;

/** An SVG bar chart of how many times as fast as Spark each workload is. */
export function chartOf(ratios) {
  const scale = WIDTH / Math.max(...ratios.map(({ value }) => value));
  const bottom = ratios.length * ROW + 34;
  const bars = ratios.map(({ name, value }, index) => {
    const y = 34 + index * ROW;
    const width = Math.round(value * scale);
    return `<text x="${LEFT - 10}" y="${y + 14}" text-anchor="end">${name}</text><rect x="${LEFT}" y="${y}" width="${width}" height="18" rx="2" fill="#e8833a"/><text x="${LEFT + width + 6}" y="${y + 14}">${value.toFixed(1)}×</text>`;
  });
  const even = Math.round(LEFT + scale);
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${LEFT + WIDTH + 60}" height="${bottom + 8}" font-family="sans-serif" font-size="13" fill="#222">
<title>How many times as fast as Spark</title><rect width="100%" height="100%" fill="#fff"/>
${bars.join('\n')}
<path d="M${even} 24V${bottom}" stroke="#222" stroke-dasharray="3 3"/><text x="${even}" y="17" text-anchor="middle">Spark</text>
</svg>
`;
}
