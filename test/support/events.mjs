/** A list that fills with the context's events of these names. Each has its name as `event`. */
export function hear(sc, ...names) {
  const heard = [];
  for (const event of names) sc.on(event, (fields) => heard.push({ event, ...fields }));
  return heard;
}
