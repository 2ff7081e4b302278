import type { StageDetails } from '../../src/api/types.js';
import { count, counted, duration, size } from '../format.js';
import { Card } from './layout.js';

const SPREADS = [
  ['durationMs', 'Duration', duration],
  ['inputBytes', 'Input Size', size],
  ['inputRecords', 'Input Records', count],
  ['shuffleReadBytes', 'Shuffle Read', size],
  ['shuffleReadRecords', 'Shuffle Records', count],
  ['shuffleWriteBytes', 'Shuffle Write', size],
  ['spilledBytes', 'Spill', size],
] as const;

export function Spread({ quartiles, tasks }: { quartiles: NonNullable<StageDetails['quartiles']>; tasks: number }) {
  return (
    <Card title="Spread" aside={<small class="muted">Over {counted(tasks, 'finished task')}</small>}>
      <div class="scrolls">
        <table>
          <thead>
            <tr>
              <th scope="col">Metric</th>
              {['Min', '25th percentile', 'Median', '75th percentile', 'Max'].map((title) => (
                <th key={title} scope="col" class="figure">
                  {title}
                </th>
              ))}
              <th scope="col">From 0 to max</th>
            </tr>
          </thead>
          <tbody>
            {SPREADS.filter(([metric]) => quartiles[metric][4] > 0).map(([metric, title, format]) => (
              <tr key={metric}>
                <th scope="row">{title}</th>
                {quartiles[metric].map((value, rank) => (
                  <td key={rank} class="figure">
                    {format(value)}
                  </td>
                ))}
                <td>
                  <BoxPlot values={quartiles[metric]} />
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </Card>
  );
}

function BoxPlot({ values }: { values: number[] }) {
  const [min, lower, median, upper, max] = values.map((value) => 2 + (236 * value) / values[4]);
  return (
    <svg class="box-plot" width="240" height="16" aria-hidden="true">
      <path class="whiskers" d={`M${min} 4v8m0 -4H${max}m0 -4v8`} />
      <rect x={lower} y="2" width={upper - lower} height="12" rx="2" />
      <path class="median" d={`M${median} 0v16`} />
    </svg>
  );
}
