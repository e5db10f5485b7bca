/** The source of a server for a variant's command. The handler can use `served`, its count so far. */
export const serverSource = (handler: string) => `
let served = 0;
require("node:fs").appendFileSync("starts.log", "start\\n");
require("node:http")
  .createServer((request, response) => {
    served += 1;
    ${handler}
  })
  .listen(process.env.PORT, "127.0.0.1");
`;

export const answeringAfter = (delayMs: number) =>
  serverSource(`setTimeout(() => response.end("ok"), ${delayMs});`);
