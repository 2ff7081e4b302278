import { report } from './report.ts';

report('invoices.jsonl', process.argv[2] ?? 'checkpoints').then((result) => console.log(JSON.stringify(result)));
