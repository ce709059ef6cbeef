// Runs a batch of three items, and prints its summary and the idempotency keys that it used.
import { runBatch } from "tokenkeep/node";

const { checkpoint, results, failing } = JSON.parse(process.argv[2]);
const keys = {};

function run(item, { idempotencyKey }) {
  keys[item] = idempotencyKey;
  if (item === failing) throw new Error("This item fails.");
  return item.toUpperCase();
}

const items = ["a", "b", "c"];
const summary = await runBatch({ items, key: String, run, checkpoint, results, silent: true });
console.log(JSON.stringify({ summary, keys }));
