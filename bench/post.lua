-- For wrk: posts the lines of the file REQUESTS in turn, each a token, a tab and a body, with a counter for any @@.
-- Prints the rate, the p99 in milliseconds and the failures as JSON.
local requests, sent, threads = {}, 0, {}
local stamp = os.time() % 10000
refusals = 0

function setup(thread)
  table.insert(threads, thread)
end

function init()
  for line in io.lines(os.getenv("REQUESTS")) do
    local token, body = line:match("^(.-)\t(.*)$")
    local headers = { ["Content-Type"] = "application/json", Host = wrk.headers.Host }
    if token ~= "" then headers.Authorization = "Bearer " .. token end
    local text = wrk.format("POST", nil, headers, (body:gsub("@@", "@@@@@@@@@@@@")))
    local before, after = text:match("^(.-)@+(.*)$")
    table.insert(requests, { before or text, after })
  end
end

function request()
  sent = sent + 1
  local parts = requests[sent % #requests + 1]
  return parts[2] and parts[1] .. string.format("%04d%08d", stamp, sent) .. parts[2] or parts[1]
end

function response(_, _, body)
  if body:find('"errors"', 1, true) then refusals = refusals + 1 end
end

function done(summary, latency)
  local e = summary.errors
  io.write(string.format('{"rate":%f,"p99":%f,"failures":%d}\n', summary.requests / summary.duration * 1e6,
    latency:percentile(99) / 1e3, e.connect + e.read + e.write + e.status + e.timeout + threads[1]:get("refusals")))
end
