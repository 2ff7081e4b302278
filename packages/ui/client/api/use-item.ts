import { answerTo, useApi, useStaleness } from './answers.js';

/** For a page whose details were never fetched. */
export const NOT_FETCHED =
  'These were not fetched while the application could still answer. With the option eventLog, afterglow history shows them after a run.';

/** One item's details, or once the server is out of reach, at least its row of the list. */
export function useItem<Details extends Summary, Summary extends { id: number }>(
  list: string,
  id: string,
): { item: Summary | null | undefined; details: Details | undefined } {
  const details = useApi<Details>(`${list}/${id}`);
  const rows = useStaleness() && (answerTo(list)?.data as Summary[] | undefined);
  if (details !== undefined || !rows) return { item: details, details: details ?? undefined };
  return { item: rows.find((row) => row.id === Number(id)) ?? null, details: undefined };
}
