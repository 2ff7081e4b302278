// Fits a logistic regression to lines of "label feature feature …", with labels 0 and 1:
// node examples/logistic-regression.mjs FILE
import { createContext } from 'afterglow-rdd';

const sc = await createContext();
const points = sc
  .textFile(process.argv[2])
  .map((line) => line.trim().split(/\s+/).map(Number))
  .map(([label, ...features]) => ({ label, features: [1, ...features] }))
  .cache();
const count = await points.count();

const predict = (weights, features) => 1 / (1 + Math.exp(-features.reduce((sum, x, i) => sum + x * weights[i], 0)));

let weights = (await points.first()).features.map(() => 0);
for (let round = 0; round < 50; round++) {
  // Each round's function takes that round's weights with it.
  const gradient = await points.aggregate(
    weights.map(() => 0),
    (sum, { label, features }) => {
      const error = predict(weights, features) - label;
      for (let i = 0; i < sum.length; i++) sum[i] += error * features[i];
      return sum;
    },
    (a, b) => a.map((value, i) => value + b[i]),
  );
  weights = weights.map((weight, i) => weight - gradient[i] / count);
}

const right = await points.filter(({ label, features }) => Math.round(predict(weights, features)) === label).count();
console.log(`weights ${weights.map((weight) => weight.toFixed(2)).join(' ')}, accuracy ${(right / count).toFixed(2)}`);
await sc.stop();
