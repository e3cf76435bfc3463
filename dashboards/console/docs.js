import { element, request, table } from "./dom.js";

const signIn = { paths: { "/": { get: { description: "Sign in on the plant page first." } } } };
const { paths } = await request("openapi.json").then((response) => response.json(), () => signIn);
for (const [path, methods] of Object.entries(paths)) {
  for (const [method, route] of Object.entries(methods)) {
    const parameters = (route.parameters ?? []).map((p) => [
      p.name, p.required ? "required" : String(p.schema.default ?? ""), p.description,
    ]);
    const example = route.requestBody?.content["application/json"]?.example;
    const answer = route.responses?.[200].content["application/json"]?.example;
    document.getElementById("routes").append(element("section", "card",
      element("h3", "", `${method.toUpperCase()} ${path}`),
      element("p", "", route.description),
      parameters.length > 0 && table(["Parameter", "Default", ""], parameters),
      example && element("p", "", "Takes ", element("code", "", JSON.stringify(example))),
      answer && element("details", "", element("summary", "", "An answer"), element("code", "", JSON.stringify(answer)))));
  }
}
