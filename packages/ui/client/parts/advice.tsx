import type { CacheAdvice } from '@afterglow/core';
import { useApi } from '../api/answers.js';
import { Card } from './layout.js';

/** All the advice, or that about one RDD. */
export function Advice({ rddId }: { rddId?: number }) {
  const data = useApi<CacheAdvice[]>('advice');
  const advice = data?.filter((each) => rddId === undefined || each.rddId === rddId) ?? [];
  if (advice.length === 0) return null;
  return (
    <Card title="Advice">
      <ul class="advice">
        {advice.map((each) => (
          <li key={each.rddId}>
            <code>{each.kind}</code>
            <span>{each.message}</span>
          </li>
        ))}
      </ul>
    </Card>
  );
}
