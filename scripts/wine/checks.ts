// The entry of what runs inside Wine.
import "./backend-checks.ts";
import "./client-checks.ts";
import "./launcher-checks.ts";
import "./pipe-checks.ts";
import "./daemon-checks.ts";
import "./command-checks.ts";
import "./environment-checks.ts";
