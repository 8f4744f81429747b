// Exits with 1 unless every argument is valid LogQL.
import { parser } from '@grafana/lezer-logql';

const strict = parser.configure({ strict: true });
for (const query of process.argv.slice(2)) {
  try {
    strict.parse(query);
  } catch (error) {
    console.error(`${error.message}: ${query}`);
    process.exitCode = 1;
  }
}
