/** Other tools refuse a file with no columns. So such a file gets a column of nulls, and a key that says to hide it. */
export const PLACEHOLDER = { column: '_empty', key: 'afterglow.placeholder' };
